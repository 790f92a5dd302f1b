import { range } from '../common/arrays.js';
import { InputError, quote } from '../common/errors.js';
import { type Blueprint, loadBlueprint, planFor } from '../controlplane/controller/blueprint.js';
import { parseConfig } from '../controlplane/controller/config.js';
import { contentsOf, settingsEntry } from '../controlplane/controller/entries.js';
import type { Plan } from '../controlplane/maintenance/plan.js';
import { type Entity, encodeEntity } from '../controlplane/p4runtime/entities.js';
import { P4Info } from '../controlplane/p4runtime/p4info.js';
import { encodeFrame, PAYLOAD_AT } from '../p4/frames.js';
import { keyHash } from '../p4/hash.js';
import { buildFor } from '../p4/program.js';
import { HEADROOM, ageOf, RECALLED_TICKET, type ScoreSettings } from '../p4/scores.js';
import {
  decodeMessage,
  digestOf,
  encodeMessage,
  Flag,
  MAX_KEY_LENGTH,
  type Message,
  Op,
  REPLY,
} from '../p4/wire.js';
import { KeyHashes } from '../simulator/key-hashes.js';
import { HIT } from '../simulator/policy.js';
import { RECALLED } from '../simulator/switch/ghost-array.js';
import { REFUSED, type ScoreArray } from '../simulator/switch/score-array.js';
import { twinOf } from '../simulator/switch/twins.js';
import { embeddedDevice } from '../softswitch/device.js';
import { CLIENT_PORT, FIRST_BACKEND_PORT } from '../softswitch/ports.js';
import type { TraceOptions } from '../traces/options.js';
import { readTrace } from '../traces/read.js';
import type { TraceInput } from '../traces/trace.js';

const [CLIENT, BACKEND] = [1, 2].map((last) => ({ ip: 0x0a000000 + last, port: 7300 }));
const VALUE = Buffer.from('value');
/** Replies come this many requests late, so that several are on their way at once. */
const DELAY = 3;
const EPOCH = 1;

export interface Verdict {
  packets: number;
  hits: number;
  rounds: number;
  /** How the last of those packets showed that the two differ. */
  difference?: string;
}

/** A compiled program and its twin, given the same packets. */
class Lockstep {
  readonly verdict: Verdict = { packets: 0, hits: 0, rounds: 0 };
  private readonly device: ReturnType<typeof embeddedDevice>;
  private readonly info: P4Info;
  private readonly plan: Plan;
  private readonly twin: ScoreArray;
  private readonly hashes = new KeyHashes();
  private readonly ids = new Map<string, number>();
  private late: { name: string; miss: Message; ticket: number }[] = [];
  private isRoundDue = false;

  constructor(private readonly blueprint: Blueprint) {
    const { pipeline, geometry, build, own, config } = blueprint;
    this.device = embeddedDevice({
      p4info: pipeline.p4info,
      p4DeviceConfig: pipeline.deviceConfig,
    });
    this.info = new P4Info(pipeline.p4info);
    this.plan = planFor(blueprint);
    this.twin = twinOf(own ?? build.rule, geometry, this.plan.initial, this.hashes);
    this.twin.onRoundDue = () => (this.isRoundDue = true);
    for (const entity of contentsOf(config).flatMap(([, entities]) => entities))
      this.write('INSERT', entity);
    this.configure(this.plan.initial);
  }

  play(name: string, isWrite: boolean): void {
    const key = Buffer.from(name);
    if (key.length === 0 || key.length > MAX_KEY_LENGTH) return;
    if (isWrite) this.drop(name, key);
    else this.read(name, key);
    if (this.late.length > DELAY && !this.verdict.difference) this.fill();
    if (this.isRoundDue) this.runRound();
  }

  private read(name: string, key: Buffer): void {
    const out = this.send(CLIENT_PORT, { op: Op.Get, key, digest: digestOf(key) });
    const ticket = this.twin.read(this.idOf(name, key));
    const way = ticket === REFUSED ? 0 : (((ticket % RECALLED) - 1) % this.twin.ways) + 1;
    const outcome = (isHit: boolean, chosen: number): string =>
      isHit ? 'hits' : chosen === 0 ? 'refuses the key' : `picks way ${chosen - 1}`;
    const inP4 = outcome((out.flags & Flag.FromSwitch) !== 0, out.ticket & ~RECALLED_TICKET);
    this.compare(`a read of ${quote(name)}`, name, [inP4, outcome(ticket === HIT, way)]);
    if (ticket === HIT) this.verdict.hits++;
    else this.late.push({ name, miss: out, ticket });
  }

  private fill(): void {
    const [{ name, miss, ticket }] = this.late.splice(0, 1);
    this.send(FIRST_BACKEND_PORT, { ...miss, op: Op.Get | REPLY, value: VALUE });
    this.twin.fill(this.ids.get(name) as number, ticket);
    this.compare(`the reply for ${quote(name)}`, name);
  }

  /** It would overtake the replies for any key of its stripe, which is no part of a rule, so they come first. */
  private drop(name: string, key: Buffer): void {
    while (this.late.length > 0 && !this.verdict.difference) this.fill();
    if (this.verdict.difference) return;
    this.send(CLIENT_PORT, { op: Op.Delete, key, digest: digestOf(key) });
    this.twin.remove(this.idOf(name, key));
    this.compare(`a write of ${quote(name)}`, name);
  }

  private compare(packet: string, name: string, [inP4, inTwin] = ['', '']): void {
    const { twin } = this;
    const leadOf = (score: number): number => HEADROOM - ageOf(score, twin.now);
    for (let way = 0; way < twin.ways && inP4 === inTwin; way++) {
      const slot = twin.slotIn(this.ids.get(name) as number, way);
      const bucket = Math.floor(slot / twin.ways);
      const scores = this.device.pipeline.registers.get(
        `SquidIngress.SquidCache.way${way}.scores`,
      ) as Uint32Array;
      if (scores[bucket] === twin.scores[slot] >>> 0) continue;
      inP4 = `leaves way ${way} of bucket ${bucket} with a lead of ${leadOf(scores[bucket])}`;
      inTwin = `with ${leadOf(twin.scores[slot])}`;
    }
    if (inP4 !== inTwin)
      this.verdict.difference = `${packet}: the P4 ${inP4}, and the twin ${inTwin}`;
  }

  private runRound(): void {
    const { twin, plan } = this;
    const buckets = range(Math.min(twin.buckets, Math.ceil(plan.samples / twin.ways)));
    const facts = { now: twin.now, returns: twin.returns, ...twin.history };
    const answers = new Map(buckets.map((id) => [id, { id, ...facts, ages: twin.agesIn(id) }]));
    const ages = Float64Array.from([...answers.values()].flatMap((answer) => answer.ages));
    this.configure((twin.settings = plan.next({ ...facts, ages, answers })));
    this.isRoundDue = false;
    this.verdict.rounds++;
  }

  private idOf(name: string, key: Buffer): number {
    const id = this.ids.get(name) ?? this.ids.size;
    if (id < this.ids.size) return id;
    this.hashes.append(Int32Array.of(keyHash(digestOf(key) ?? key, key.length)));
    this.twin.reserve(this.ids.set(name, id).size);
    return id;
  }

  private send(port: number, message: Pick<Message, 'op'> & Partial<Message>): Message {
    const [from, to] = port === CLIENT_PORT ? [CLIENT, BACKEND] : [BACKEND, CLIENT];
    let last: Buffer | undefined;
    this.verdict.packets++;
    this.device.pipeline.process(
      port,
      encodeFrame({ from, to, payload: encodeMessage(message) }, false),
      (_, frame) => (last = frame),
    );
    return decodeMessage(Buffer.from((last as Buffer).subarray(PAYLOAD_AT))) as Message;
  }

  private configure(settings: ScoreSettings): void {
    this.write('MODIFY', settingsEntry(settings, this.blueprint.geometry, EPOCH));
  }

  private write(type: string, entity: Entity): void {
    this.device.write(type, encodeEntity(entity, this.info));
  }
}

/** Plays a trace through a build's P4 and its twin, up to the first packet at which they part. */
export async function checkRule(
  input: TraceInput,
  options: TraceOptions & { program?: string; size?: number },
): Promise<Verdict> {
  const { program, size, ...traceOptions } = options;
  const { options: build, folder } = await buildFor({ program });
  if (build.compact)
    throw new InputError('a compact build caches only four-byte keys; check one that is not');
  const config = {
    ...{
      version: 2,
      switch: { address: 1 },
      program: folder,
      size,
      ports: [CLIENT_PORT, FIRST_BACKEND_PORT],
    },
    backends: [{ address: '10.0.0.2:7300', port: FIRST_BACKEND_PORT }],
  };
  const lockstep = new Lockstep(await loadBlueprint(parseConfig(config, 'the check')));
  for await (const { key, write } of readTrace(input, traceOptions)) {
    lockstep.play(key, write);
    if (lockstep.verdict.difference) break;
  }
  return lockstep.verdict;
}
