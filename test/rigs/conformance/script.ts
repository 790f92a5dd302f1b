import { range, sum } from '../../../common/arrays.js';
import { EVENTS } from '../../../controlplane/controller/entries.js';
import { GhostPlan } from '../../../controlplane/maintenance/ghost-plan.js';
import { PAPER_TUNING, paperPlan } from '../../../controlplane/maintenance/paper-plan.js';
import type { Plan } from '../../../controlplane/maintenance/plan.js';
import { SquidPlan } from '../../../controlplane/maintenance/squid-plan.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { MAX_KEY_BYTES } from '../../../p4/hash.js';
import { CLOCK_START, type ScoreSettings } from '../../../p4/scores.js';
import {
  Ask,
  digestOf,
  Flag,
  MAX_KEY_LENGTH,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../../../p4/wire.js';
import { Random } from '../../../sketches/random.js';
import { withVlanTag } from './datagram.js';
import { frameOf, Port } from './network.js';
import { spoil } from './oddities.js';
import type { Reference } from './reference.js';
import { playRefills } from './refill-scenes.js';
import { forgeSteering, overtakeByRecirculatedWrite, tapSteering } from './steering-scenes.js';
import { type Home, type Route, type Step, StepList } from './steps.js';

const SAMPLES = 9;

export interface ScriptOptions {
  /** Of traffic. The reading of the final state comes on top. */
  packets: number;
  /** In each pipe. */
  buckets?: number;
  /** The default is five for each slot. */
  keys?: number;
  /** Of the longest value, but for a few that are a little longer. The default is the build's. */
  valueBytes?: number;
  /** For the paper's rule. */
  c?: number;
  /** How far the clock and every score have moved on before the script starts. */
  headStart?: number;
  /** Packets between flushes, on average. */
  flushEvery?: number;
  /** An earlier script's, in place of the plan's, so that a recording outlives a change of plan. */
  settings?: readonly ScoreSettings[];
}

export interface Script {
  steps: Step[];
  /** What the plans chose, in order. */
  settings: ScoreSettings[];
  /** Each backend's cache, as the steps leave it. */
  references: Reference[];
  /** The cells of the switch's counter, which sums the pipes. */
  events: number[];
}

type Key = Pick<Message, 'key' | 'digest'> & { home: Home };

class ScriptWriter {
  readonly list: StepList;
  private readonly random = new Random(1);
  private readonly keys: Key[];
  private readonly replies: [Route, Message][] = [];

  constructor(
    private readonly build: BuildOptions,
    private readonly options: ScriptOptions,
  ) {
    const { buckets = 61, c = 0.999, headStart = 0 } = options;
    const geometry = { ways: build.ways, buckets };
    const newPlan = (): Plan =>
      build.rule === 'paper'
        ? paperPlan(geometry, { ...PAPER_TUNING, c })
        : new (build.rule === 'ghost' ? GhostPlan : SquidPlan)(geometry);
    const { homes } = (this.list = new StepList(build, newPlan, headStart, options.settings));
    const { keys = 5 * build.ways * buckets * homes.length } = options;
    this.keys = range(keys).map((at) => this.newKey(homes[at % homes.length]));
  }

  writeTraffic(): void {
    const { random, replies, options, list } = this;
    while (list.packets < options.packets) {
      const roll = random.below(1000);
      if (random.below(options.flushEvery ?? 2000) === 0)
        this.notice(Op.Flush, { key: NO_BYTES, home: this.anyOf(list.homes) });
      else if (replies.length > random.below(12)) this.reply();
      else if (roll < 90) this.writeToKeep(this.anyKey());
      else if (roll < 830) this.get(this.anyKey());
      else if (roll < 900) this.write();
      else if (roll < 950) this.probeAtRandom();
      else if (roll < 975) this.notice(Op.Invalidate, this.anyKey());
      else if (roll < 990) this.broadcast();
      else this.changeLevel();
    }
  }

  /** Every slot that was ever filled, and every key's stripe. No target lets registers be read. */
  readState(): void {
    const { ways, target, compact } = this.build;
    const { list } = this;
    for (const home of list.homes) {
      const probedBuckets = new Set<number>();
      for (const slot of home.reference.contents.keys()) {
        const [bucket, way] = [Math.floor(slot / ways), slot % ways];
        list.probe(home, { bucket, way });
        if (target !== 'bmv2' && !compact) list.probe(home, { bucket, way, secondHalf: true });
        if (compact && !probedBuckets.has(bucket)) list.probe(home, { bucket });
        probedBuckets.add(bucket);
      }
    }
    for (const key of this.keys) this.get(key);
  }

  private anyOf<T>(choices: readonly T[]): T {
    return choices[choices.length > 1 ? this.random.below(choices.length) : 0];
  }

  private routeTo(home: Home): Route {
    return { client: this.anyOf(this.list.lab.clients), home };
  }

  private bytes(length: number): Buffer {
    const { random } = this;
    return Buffer.from(range(length).map(() => (random.below(3) ? random.bits() : 0)));
  }

  private length(odd: number): number {
    return this.build.compact && this.random.below(9) ? 4 : odd;
  }

  /** A few long keys have no digest, as a 0.1 client sends them. */
  private newKey(home: Home): Key {
    const { random } = this;
    const [least, most] = random.below(3)
      ? [1, MAX_KEY_BYTES + 1]
      : [MAX_KEY_BYTES, MAX_KEY_LENGTH + 1];
    const key = this.bytes(this.length(least + random.below(most - least + 1)));
    return { key, digest: random.below(10) ? digestOf(key) : undefined, home };
  }

  private anyKey(): Key {
    return this.keys[Math.floor(this.random.fraction() ** 3 * this.keys.length)];
  }

  /** Now and then it is spoiled, or has a VLAN tag. Returns what reaches the far end, if it is sound. */
  private send(
    side: number,
    route: Route,
    message: Parameters<typeof frameOf>[2],
  ): Message | undefined {
    const { random } = this;
    const [client, backend] = [route.client.host, route.home.host];
    const sound =
      side === Port.Client ? frameOf(client, backend, message) : frameOf(backend, client, message);
    const sent = random.below(15) ? sound : spoil(sound, random, this.build);
    return this.list.send(side, route, sent, random.below(30) ? undefined : withVlanTag);
  }

  private get({ home, ...key }: Key): void {
    const { random } = this;
    const { valueBytes = this.build.valueBytes } = this.options;
    const asks = random.below(4) ? 0 : Ask.Cas;
    const [route, id] = [this.routeTo(home), this.list.packets];
    const request = this.send(Port.Client, route, { op: Op.Get, id, asks, ...key });
    if (request?.op !== Op.Get) return;
    const reply = {
      ...request,
      op: Op.Get | REPLY,
      status: random.below(30) ? Status.Ok : Status.NotFound,
      flags: random.below(50) ? 0 : Flag.NoCache,
      value: this.bytes(this.length(random.below(valueBytes + 8))),
      cas: asks ? this.bytes(8).readBigUInt64BE() : 0n,
    };
    this.replies.push([route, reply]);
  }

  private write(): void {
    const { random } = this;
    const op = random.below(2) ? Op.Set : Op.Delete;
    const value = this.bytes(random.below(200));
    const { home, ...key } = this.anyKey();
    const route = this.routeTo(home);
    const request = this.send(Port.Client, route, { op, id: this.list.packets, value, ...key });
    if (request?.op === op)
      this.replies.push([route, { ...request, op: op | REPLY, value: NO_BYTES }]);
  }

  /** It brings company, since what matters is how a key's writes, reads and replies overlap. */
  private writeToKeep(given: Key): void {
    const { random } = this;
    const { valueBytes = this.build.valueBytes } = this.options;
    const { home, ...key } = given;
    const [route, id] = [this.routeTo(home), this.list.packets];
    const write = { op: Op.Set, id, asks: Ask.Keep, value: this.bytes(random.below(200)), ...key };
    const request = this.send(Port.Client, route, write);
    if (request?.op === Op.Set) {
      const value = this.bytes(this.length(random.below(valueBytes + 8)));
      const flags = request.generation !== 0 && random.below(10) ? Flag.Refill : 0;
      const stamp = request.generation;
      this.replies.push([route, { ...request, op: Op.Set | REPLY, flags, stamp, value }]);
    }
    if (random.below(2)) this.get(given);
    if (random.below(4) === 0) this.writeToKeep(given);
  }

  /** Out of order, and now and then twice, or by the wrong port. */
  private reply(): void {
    const { random, replies } = this;
    const at = random.below(replies.length);
    const [route, message] = random.below(20) ? replies.splice(at, 1)[0] : replies[at];
    this.send(random.below(40) ? Port.Backend : Port.Bystander, route, message);
  }

  private notice(op: number, { home, ...key }: Key): void {
    this.send(Port.Backend, this.routeTo(home), { op, id: this.list.packets, ...key });
  }

  /** Some are out of range. */
  private probeAtRandom(): void {
    const { random, list } = this;
    const home = this.anyOf(list.homes);
    const { ways, buckets } = home.plan.geometry;
    const beyond = random.below(8)
      ? 0
      : buckets * 2 ** random.below(33 - Math.ceil(Math.log2(buckets + 1)));
    list.probe(home, {
      bucket: (random.below(buckets) + beyond) >>> 0,
      way: random.below(2) ? random.below(ways + 1) : undefined,
      secondHalf: random.below(2) === 0,
    });
  }

  private broadcast(): void {
    const frame = Buffer.concat([
      Buffer.from('ffffffffffff0200000000010806', 'hex'),
      this.bytes(46),
    ]);
    this.list.flood(this.anyOf(this.list.lab.clients), frame);
  }

  private changeLevel(): void {
    const { list } = this;
    const home = this.anyOf(list.homes);
    const { array } = home.reference;
    const ages = Float64Array.from(
      range(SAMPLES),
      () => array.agesIn(this.random.below(array.buckets))[0],
    );
    list.configure(
      home,
      home.plan.next({
        now: array.now - list.headStart,
        returns: array.returns,
        ...array.history,
        ages,
      }),
    );
  }
}

/** Seeded mixed traffic, with what the reference says must come out. */
export function writeScript(build: BuildOptions, options: ScriptOptions): Script {
  const writer = new ScriptWriter(build, options);
  const { list } = writer;
  const { steers } = list.lab.dialect;
  for (const home of steers ? list.homes : []) {
    overtakeByRecirculatedWrite(list, home);
    forgeSteering(list, home);
    playRefills(list, home, build);
  }
  writer.writeTraffic();
  writer.readState();
  if (steers) tapSteering(list);
  const references = list.homes.map(({ reference }) => reference);
  const events = EVENTS.map((_, cell) => sum(references.map((of) => of.events[cell])));
  return { steps: list.steps, settings: list.settings, references, events };
}

/** The head start that leaves the clock `units` short of `edge`. */
export function shortOf(edge: number, units: number): number {
  return edge - units - CLOCK_START;
}
