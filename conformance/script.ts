import { range } from '../common/arrays.js';
import { settingsEntry } from '../controlplane/controller/entries.js';
import { GhostPlan } from '../controlplane/maintenance/ghost-plan.js';
import { PAPER_TUNING, paperPlan } from '../controlplane/maintenance/paper-plan.js';
import type { Plan } from '../controlplane/maintenance/plan.js';
import { SquidPlan } from '../controlplane/maintenance/squid-plan.js';
import type { TableEntry } from '../controlplane/p4runtime/entities.js';
import type { BuildOptions } from '../p4/build-options.js';
import { decodeFrame } from '../p4/frames.js';
import { MAX_KEY_BYTES } from '../p4/hash.js';
import { encodeProbe, type ProbeRequest } from '../p4/probes.js';
import { CLOCK_START, type ScoreSettings } from '../p4/scores.js';
import {
  Ask,
  decodeMessage,
  digestOf,
  Flag,
  MAX_KEY_LENGTH,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../p4/wire.js';
import { Random } from '../sketches/random.js';
import { withVlanTag } from './datagram.js';
import { BACKEND, CLIENT, frameOf, Port } from './network.js';
import { spoil } from './oddities.js';
import { Reference } from './reference.js';

const EPOCH = 0xfffffff0;
const SAMPLES = 9;

export type Output = [port: number, frame: Buffer];
export type Step = { settings: TableEntry } | { port: number; frame: Buffer; outputs: Output[] };

export interface ScriptOptions {
  /** Of traffic. The reading of the final state comes on top. */
  packets: number;
  buckets?: number;
  /** The default is five for each slot. */
  keys?: number;
  /** For the paper's rule. */
  c?: number;
  /** How far the clock and every score have moved on before the script starts. */
  headStart?: number;
  /** Packets between flushes, on average. */
  flushEvery?: number;
}

export interface Script {
  steps: Step[];
  /** As the steps leave it. */
  reference: Reference;
}

type Key = Pick<Message, 'key' | 'digest'>;

class ScriptWriter implements Script {
  readonly steps: Step[] = [];
  readonly reference: Reference;
  private readonly random = new Random(1);
  private readonly plan: Plan;
  private readonly headStart: number;
  private readonly keys: Key[];
  private readonly replies: Message[] = [];
  private packets = 0;

  constructor(
    private readonly build: BuildOptions,
    private readonly options: ScriptOptions,
  ) {
    const { buckets = 61, keys = 5 * build.ways * buckets, c = 0.999, headStart = 0 } = options;
    const geometry = { ways: build.ways, buckets };
    this.plan =
      build.rule === 'paper'
        ? paperPlan(geometry, { ...PAPER_TUNING, c })
        : new (build.rule === 'ghost' ? GhostPlan : SquidPlan)(geometry);
    this.reference = new Reference(build, geometry, this.plan.initial, EPOCH);
    this.headStart = headStart;
    this.reference.array.now += headStart;
    this.reference.array.scores.fill(headStart);
    this.configure(this.plan.initial);
    this.keys = range(keys).map(() => this.newKey());
  }

  writeTraffic(): void {
    const { random, replies, options } = this;
    while (this.packets < options.packets) {
      const roll = random.below(1000);
      if (random.below(options.flushEvery ?? 2000) === 0) this.notice(Op.Flush, { key: NO_BYTES });
      else if (replies.length > random.below(12)) this.reply();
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
    const probedBuckets = new Set<number>();
    for (const slot of this.reference.contents.keys()) {
      const [bucket, way] = [Math.floor(slot / ways), slot % ways];
      this.probe({ bucket, way });
      if (target !== 'bmv2' && !compact) this.probe({ bucket, way, secondHalf: true });
      if (compact && !probedBuckets.has(bucket)) this.probe({ bucket });
      probedBuckets.add(bucket);
    }
    for (const key of this.keys) this.get(key);
  }

  private bytes(length: number): Buffer {
    const { random } = this;
    return Buffer.from(range(length).map(() => (random.below(3) ? random.bits() : 0)));
  }

  private length(odd: number): number {
    return this.build.compact && this.random.below(9) ? 4 : odd;
  }

  /** A few long keys have no digest, as a 0.1 client sends them. */
  private newKey(): Key {
    const { random } = this;
    const [least, most] = random.below(3)
      ? [1, MAX_KEY_BYTES + 1]
      : [MAX_KEY_BYTES, MAX_KEY_LENGTH + 1];
    const key = this.bytes(this.length(least + random.below(most - least + 1)));
    return { key, digest: random.below(10) ? digestOf(key) : undefined };
  }

  private anyKey(): Key {
    return this.keys[Math.floor(this.random.fraction() ** 3 * this.keys.length)];
  }

  private push(port: number, frame: Buffer, outputs: Output[]): void {
    this.steps.push({ port, frame, outputs });
    this.packets++;
  }

  /** Now and then it is spoiled, or has a VLAN tag. Returns what reaches the far end, if it is sound. */
  private send(port: number, message: Parameters<typeof frameOf>[2]): Message | undefined {
    const { random } = this;
    const isRequest = port === Port.Client;
    const sound = isRequest ? frameOf(CLIENT, BACKEND, message) : frameOf(BACKEND, CLIENT, message);
    const sent = random.below(15) ? sound : spoil(sound, random, this.build);
    const { frame, turnedBack, roundDue } = this.reference.pass(port, sent);
    const dress = random.below(30) ? (plain: Buffer) => plain : withVlanTag;
    const outputs: Output[] = [];
    if (frame)
      outputs.push([turnedBack ? port : isRequest ? Port.Backend : Port.Client, dress(frame)]);
    if (roundDue) outputs.push([Port.Cpu, dress(sent)]);
    this.push(port, dress(sent), outputs);
    const datagram = frame && !turnedBack ? decodeFrame(frame) : undefined;
    return datagram && decodeMessage(datagram.payload);
  }

  private get(key: Key): void {
    const { random } = this;
    const asks = random.below(4) ? 0 : Ask.Cas;
    const request = this.send(Port.Client, { op: Op.Get, id: this.packets, asks, ...key });
    if (request?.op !== Op.Get) return;
    this.replies.push({
      ...request,
      op: Op.Get | REPLY,
      status: random.below(30) ? Status.Ok : Status.NotFound,
      flags: random.below(50) ? 0 : Flag.NoCache,
      value: this.bytes(this.length(random.below(this.build.valueBytes + 8))),
      cas: asks ? this.bytes(8).readBigUInt64BE() : 0n,
    });
  }

  private write(): void {
    const { random } = this;
    const op = random.below(2) ? Op.Set : Op.Delete;
    const value = this.bytes(random.below(200));
    const request = this.send(Port.Client, { op, id: this.packets, value, ...this.anyKey() });
    if (request?.op === op) this.replies.push({ ...request, op: op | REPLY, value: NO_BYTES });
  }

  /** Out of order, and now and then twice, or by the wrong port. */
  private reply(): void {
    const { random, replies } = this;
    const at = random.below(replies.length);
    const message = random.below(20) ? replies.splice(at, 1)[0] : replies[at];
    this.send(random.below(40) ? Port.Backend : Port.Bystander, message);
  }

  private notice(op: number, key: Key): void {
    this.send(Port.Backend, { op, id: this.packets, ...key });
  }

  private probe(request: Omit<ProbeRequest, 'id'>): void {
    const sent = encodeProbe({ id: this.packets, ...request });
    const { frame = NO_BYTES } = this.reference.pass(Port.Cpu, sent);
    this.push(Port.Cpu, sent, [[Port.Cpu, frame]]);
  }

  /** Some are out of range. */
  private probeAtRandom(): void {
    const { random } = this;
    const { ways, buckets } = this.plan.geometry;
    const beyond = random.below(8)
      ? 0
      : buckets * 2 ** random.below(33 - Math.ceil(Math.log2(buckets + 1)));
    this.probe({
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
    this.push(Port.Client, frame, [
      [Port.Backend, frame],
      [Port.Bystander, frame],
    ]);
  }

  /** A plan counts from a new switch's clock. */
  private configure(planned: ScoreSettings): void {
    const { geometry } = this.plan;
    const settings =
      'waterScore' in planned
        ? { ...planned, waterScore: planned.waterScore + this.headStart }
        : planned;
    this.reference.array.settings = settings;
    this.steps.push({ settings: settingsEntry(settings, geometry, EPOCH) });
  }

  private changeLevel(): void {
    const { array } = this.reference;
    const ages = Float64Array.from(
      range(SAMPLES),
      () => array.agesIn(this.random.below(array.buckets))[0],
    );
    this.configure(
      this.plan.next({
        now: array.now - this.headStart,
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
  writer.writeTraffic();
  writer.readState();
  return writer;
}

/** The head start that leaves the clock `units` short of `edge`. */
export function shortOf(edge: number, units: number): number {
  return edge - units - CLOCK_START;
}
