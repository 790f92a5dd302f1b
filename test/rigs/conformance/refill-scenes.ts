import { range } from '../../../common/arrays.js';
import { ABSENCE } from '../../../kv/wire/item.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { decodeFrame } from '../../../p4/frames.js';
import { Ask, decodeMessage, Flag, type Message, NO_BYTES, Op, REPLY } from '../../../p4/wire.js';
import { BODY_AT } from './datagram.js';
import { frameOf, Port } from './network.js';
import { routesTo } from './steering-scenes.js';
import type { Home, Route, StepList } from './steps.js';

/**
 * The cases of refills and absent keys that random traffic might not reach. Each scene says what
 * a read must give, so it holds the reference to that too.
 */

const [OLD, FIRST, SECOND] = ['old.', 'one.', 'two.'].map((text) => Buffer.from(text));

function damaged(frame: Buffer): Buffer {
  frame[BODY_AT] ^= 1;
  return frame;
}

/** One key, read from its backend's pipe and written from another. */
class Scene {
  private readonly key = Buffer.from('kept');
  private readonly routes: Record<'near' | 'far', Route>;

  constructor(
    private readonly list: StepList,
    home: Home,
  ) {
    this.routes = routesTo(list, home);
  }

  /** Returns the request as its backend gets it. */
  miss(): Message {
    const request = this.read();
    if (!request) throw new Error('the scene needs a miss');
    return request;
  }

  hit(value: Buffer): void {
    this.read();
    const step = this.list.steps[this.list.steps.length - 1];
    const datagram = 'outputs' in step ? decodeFrame(step.outputs[0][1]) : undefined;
    if (!datagram || !decodeMessage(datagram.payload)?.value.equals(value))
      throw new Error(`the scene needs a hit with ${value.toString('hex')}`);
  }

  /** Returns its lease. */
  write(spoil = (frame: Buffer): Buffer => frame): number {
    const { far } = this.routes;
    const write = { op: Op.Set, key: this.key, asks: Ask.Keep, value: FIRST };
    const frame = spoil(frameOf(far.client.host, far.home.host, write));
    return this.list.send(Port.Client, far, frame)?.generation ?? 0;
  }

  reply(request: Message, value: Buffer): void {
    this.fromBackend({ ...request, op: Op.Get | REPLY, value });
  }

  refill(lease: number, value: Buffer, spoil?: typeof damaged): void {
    const op = Op.Set | REPLY;
    this.fromBackend({ op, key: this.key, flags: Flag.Refill, stamp: lease, value }, spoil);
  }

  notice(op: number): void {
    this.fromBackend({ op, key: op === Op.Flush ? NO_BYTES : this.key });
  }

  /** Leaves the key cached, however the last scene left it. */
  start(value: Buffer = OLD, way = 0): void {
    this.notice(Op.Invalidate);
    this.reply({ ...this.miss(), ticket: way + 1 }, value);
    this.hit(value);
  }

  private read(): Message | undefined {
    const { near } = this.routes;
    const read = { op: Op.Get, key: this.key, asks: Ask.Keep };
    return this.list.send(Port.Client, near, frameOf(near.client.host, near.home.host, read));
  }

  private fromBackend(
    message: Parameters<typeof frameOf>[2],
    spoil = (frame: Buffer): Buffer => frame,
  ): void {
    const { far } = this.routes;
    this.list.send(Port.Backend, far, spoil(frameOf(far.home.host, far.client.host, message)));
  }
}

function refillPastAMiss(scene: Scene): void {
  const lease = scene.write();
  const overtaken = scene.miss();
  scene.refill(lease, FIRST);
  scene.reply(overtaken, OLD);
  scene.hit(FIRST);
}

function overlapWrites(scene: Scene): void {
  const [first, second] = [scene.write(), scene.write()];
  scene.refill(first, FIRST);
  scene.miss();
  scene.refill(second, SECOND);
  scene.hit(SECOND);
  scene.refill(first, FIRST);
  scene.miss();
}

/** The backend never sees it, so only a miss can bring the value back. */
function damageAWrite(scene: Scene): void {
  scene.write(damaged);
  scene.reply(scene.miss(), OLD);
  scene.hit(OLD);
}

function damageARefill(scene: Scene): void {
  scene.refill(scene.write(), FIRST, damaged);
  scene.miss();
}

/** The key is cached again before the refill comes. */
function endALease(scene: Scene, op: number): void {
  const lease = scene.write();
  scene.notice(op);
  scene.reply(scene.miss(), SECOND);
  scene.hit(SECOND);
  scene.refill(lease, FIRST);
  scene.miss();
}

function cacheAbsence(scene: Scene): void {
  scene.start(ABSENCE);
  scene.refill(scene.write(), FIRST);
  scene.hit(FIRST);
  scene.refill(scene.write(), ABSENCE);
  scene.hit(ABSENCE);
}

/** An absence is too long for a compact build. */
function refuseAbsence(scene: Scene): void {
  scene.refill(scene.write(), ABSENCE);
  scene.reply(scene.miss(), ABSENCE);
  scene.miss();
}

export function playRefills(list: StepList, home: Home, { compact, ways }: BuildOptions): void {
  const scene = new Scene(list, home);
  for (const play of [
    overlapWrites,
    damageAWrite,
    damageARefill,
    () => endALease(scene, Op.Invalidate),
    ...(compact ? [refuseAbsence] : [cacheAbsence, () => endALease(scene, Op.Flush)]),
  ]) {
    scene.start();
    play(scene);
  }
  // The pipes share the ways out, since the model is slow.
  for (const way of range(ways).filter((at) => list.homes[at % list.homes.length] === home)) {
    scene.start(OLD, way);
    refillPastAMiss(scene);
  }
}
