import type { LoadMeter } from './cluster/load.js';
import type { Pipes } from './cluster/pipes.js';
import type { Rack } from './cluster/rack.js';
import type { EventQueue } from './event-queue.js';
import { type Capacity, HIT, MISS, type Policy, PREFETCHED } from './policy.js';
import { type ReadLoop, readLoopFor } from './read-loop.js';
import { type Replies, RepliesInFlight } from './replies.js';
import { Action, actionOf, isWrite, keyOf, MAX_KEY } from './requests.js';
import type { Measurement } from './results.js';
import { Timeline, type Totals } from './timeline.js';
import type { Timing } from './timing.js';
import { RESTORE, WrittenKeys } from './written-keys.js';

/** With fewer keys, what a policy keeps of them stays in the processor's cache. */
const MANY_KEYS = 2 ** 17;

interface Setting extends Capacity {
  events: EventQueue;
  timing: Timing;
  warmup: number;
  load?: LoadMeter;
  /** The policy itself, where it is split over pipes. It comes with `load`. */
  pipes?: Pipes;
  /** It comes with `load`, and takes the place of the timing's backend delay. */
  rack?: Rack;
}

/** Streams requests through one cache, with the replies and control events that fall between. */
export class Engine {
  private position = 0;
  private keyCount = 0;
  private hits = 0;
  private writes = 0;
  private readonly bytes = { read: 0, hit: 0 };
  private atWarmupEnd = { reads: 0, hits: 0 };
  private readonly timeline = new Timeline();
  private readonly replies?: Replies;
  /** From the first write that refills. */
  private written?: WrittenKeys;
  /** For the usual run, which has no delays, bytes or backends to follow. */
  private readonly readLoop?: ReadLoop;

  constructor(
    private readonly policy: Policy,
    private readonly setting: Setting,
  ) {
    const { timing, inBytes, load, rack } = setting;
    if (rack) this.replies = rack;
    else if (timing.backendDelay > 0) this.replies = new RepliesInFlight(timing.backendDelay);
    else if (!inBytes && !load) this.readLoop = readLoopFor(policy);
  }

  /** Only a cache in bytes looks at `weights`. */
  consume(requests: Int32Array, keyCount: number, weights?: Uint32Array): void {
    const { warmup, inBytes, load, pipes, rack } = this.setting;
    this.keyCount = keyCount;
    this.policy.reserve(keyCount);
    rack?.reserve(keyCount);
    this.written?.reserve(keyCount);
    for (let from = 0; from < requests.length;) {
      const warmupEnd = this.position < warmup ? warmup : Infinity;
      const stop = Math.min(this.timeline.nextMark, warmupEnd);
      const to = Math.min(requests.length, from + stop - this.position);
      const part = requests.subarray(from, to);
      this.hits += this.play(part, inBytes ? weights?.subarray(from, to) : undefined);
      this.position += part.length;
      if (this.position === this.timeline.nextMark) this.timeline.mark(this.totals());
      if (this.position === warmupEnd) {
        this.atWarmupEnd = this.totals();
        this.bytes.read = this.bytes.hit = 0;
        this.policy.waterLevel?.tally.reset();
        load?.reset();
        pipes?.reset();
        rack?.reset();
      }
      from = to;
    }
  }

  finish(): Measurement {
    const { inBytes, pipes, rack } = this.setting;
    const load = this.setting.load?.summary();
    const totals = this.totals();
    const requests = totals.reads - this.atWarmupEnd.reads;
    const hits = totals.hits - this.atWarmupEnd.hits;
    const tally = this.policy.waterLevel?.tally;
    return {
      requests,
      hits,
      hitRatio: hits / requests,
      ...(inBytes && { byteHitRatio: this.bytes.hit / (this.bytes.read || 1) }),
      ...(tally && {
        rounds: tally.rounds,
        // As in the paper's Table 4: over the requests and the replies to misses.
        controlOverhead: tally.messages / (2 * requests - hits),
        ...(tally.rankErrors > 0 && { rankError: tally.rankErrorSum / tally.rankErrors }),
      }),
      ...(load && { load, ...rack?.summary(load) }),
      ...(pipes && { pipeTraffic: pipes.summary() }),
      timeline: this.timeline.points(totals),
    };
  }

  /** Returns the hits. */
  private play(requests: Int32Array, weights?: Uint32Array): number {
    const { policy, readLoop, position } = this;
    const playOther = (request: number): boolean => this.playOne(request, 1);
    let hits = 0;
    for (let from = 0; from < requests.length; from += PREFETCHED) {
      const to = Math.min(requests.length, from + PREFETCHED);
      if (this.keyCount > MANY_KEYS) policy.prefetch?.(requests, from, to);
      hits += readLoop
        ? readLoop(policy, this.setting.events, requests, from, to, position, MAX_KEY, playOther)
        : this.playInFull(requests, from, to, weights);
    }
    return hits;
  }

  private playInFull(
    requests: Int32Array,
    from: number,
    to: number,
    weights?: Uint32Array,
  ): number {
    const { policy, replies, position, bytes } = this;
    const { events, load, pipes, rack } = this.setting;
    let hits = 0;
    for (let at = from; at < to; at++) {
      if (events.nextTime <= position + at) events.runUntil(position + at);
      if (replies !== undefined) replies.advance(this.written ?? policy);
      const request = requests[at];
      const weight = weights === undefined ? 1 : weights[at];
      const isHit = this.playOne(request, weight);
      const backend = load?.count(keyOf(request), !isHit) ?? 0;
      rack?.send(request, backend, isHit);
      pipes?.count(request, isHit);
      if (!isWrite(request)) bytes.read += weight;
      if (!isHit) continue;
      hits++;
      bytes.hit += weight;
    }
    return hits;
  }

  /** Returns whether it was a read that hit. */
  private playOne(request: number, weight: number): boolean {
    const action = actionOf(request);
    if (action === Action.Read) return this.use(request, weight);
    const key = keyOf(request);
    if (isWrite(request)) this.writes++;
    if (action === Action.ReadTooLarge || action === Action.Pass) return false;
    this.replies?.overtake(key);
    if (action === Action.Store) this.store(key, weight);
    else if (action === Action.Refill) this.refill(key);
    else this.policy.remove(key);
    return action === Action.ReadExpired && this.use(key, weight);
  }

  private use(key: number, weight: number): boolean {
    const { policy, replies, written } = this;
    const ticket = policy.read(key);
    if (written?.isInFlight(key)) {
      // The acknowledgement overtakes this reply, which matters only if the write was turned away.
      replies?.add(key, RESTORE, weight);
      return false;
    }
    if (ticket === HIT) {
      if (written?.takeChange(key)) this.resize(key, weight);
      return true;
    }
    if (!this.fits(weight)) return false;
    if (replies === undefined) policy.fill(key, ticket, weight);
    else replies.add(key, ticket, weight);
    return false;
  }

  private store(key: number, weight: number): void {
    if (this.use(key, weight)) this.resize(key, weight);
  }

  private refill(key: number): void {
    if (!this.written) (this.written = new WrittenKeys(this.policy)).reserve(this.keyCount);
    this.written.onWrite(key);
    if (this.replies === undefined) this.written.fill(key, RESTORE, 0);
    else this.replies.add(key, RESTORE, 0);
  }

  /** A value of another size takes the old one's place at once, as a newcomer. */
  private resize(key: number, weight: number): void {
    const policy = this.policy;
    if (!this.setting.inBytes || policy.weightOf?.(key) === weight) return;
    policy.remove(key);
    if (this.fits(weight)) policy.fill(key, MISS, weight);
  }

  /** A weight of 0 means that there is no value to keep. */
  private fits(weight: number): boolean {
    return weight > 0 && weight <= this.setting.size;
  }

  private totals(): Totals {
    const { position, hits } = this;
    const waterLevel = this.policy.waterLevel?.depth;
    return { position, reads: position - this.writes, hits, waterLevel };
  }
}
