import type { LoadMeter } from './cluster/load.js';
import type { EventQueue } from './event-queue.js';
import { HIT, type Policy } from './policy.js';
import { RepliesInFlight } from './replies.js';
import type { Measurement } from './results.js';
import { Timeline, type Totals } from './timeline.js';
import type { Timing } from './timing.js';
import { isTooLarge, unmarked } from './value-limit.js';

/** Streams requests through one cache, with the replies and control events that fall between. */
export class Engine {
  private position = 0;
  private hits = 0;
  private writes = 0;
  private atWarmupEnd = { reads: 0, hits: 0 };
  private readonly timeline = new Timeline();
  private readonly replies?: RepliesInFlight;

  constructor(
    private readonly policy: Policy,
    private readonly events: EventQueue,
    timing: Timing,
    private readonly warmup: number,
    private readonly load?: LoadMeter,
  ) {
    if (timing.backendDelay > 0) this.replies = new RepliesInFlight(timing.backendDelay);
  }

  /** A write is the complement of its key. */
  consume(requests: Int32Array, keyCount: number): void {
    this.policy.reserve(keyCount);
    for (let from = 0; from < requests.length;) {
      const warmupEnd = this.position < this.warmup ? this.warmup : Infinity;
      const stop = Math.min(this.timeline.nextMark, warmupEnd);
      const to = Math.min(requests.length, from + stop - this.position);
      this.play(requests.subarray(from, to));
      if (this.position === this.timeline.nextMark) this.timeline.mark(this.totals());
      if (this.position === warmupEnd) {
        this.atWarmupEnd = this.totals();
        this.policy.waterLevel?.tally.reset();
        this.load?.reset();
      }
      from = to;
    }
  }

  finish(): Measurement {
    const totals = this.totals();
    const requests = totals.reads - this.atWarmupEnd.reads;
    const hits = totals.hits - this.atWarmupEnd.hits;
    const tally = this.policy.waterLevel?.tally;
    return {
      requests,
      hits,
      hitRatio: hits / requests,
      ...(tally && {
        rounds: tally.rounds,
        // As in the paper's Table 4: over the requests and the replies to misses.
        controlOverhead: tally.messages / (2 * requests - hits),
        ...(tally.rankErrors > 0 && { rankError: tally.rankErrorSum / tally.rankErrors }),
      }),
      ...(this.load && { load: this.load.summary() }),
      timeline: this.timeline.points(totals),
    };
  }

  private play(requests: Int32Array): void {
    const { policy, events, replies, load, position } = this;
    let hits = 0;
    for (let at = 0; at < requests.length; at++) {
      if (events.nextTime <= position + at) events.runUntil(position + at);
      if (replies !== undefined) replies.advance(policy);
      const key = requests[at];
      if (key < 0) {
        if (isTooLarge(key)) {
          load?.count(unmarked(key), true);
          continue;
        }
        this.writes++;
        policy.remove(~key);
        replies?.overtake(~key);
        load?.count(~key, true);
        continue;
      }
      const ticket = policy.read(key);
      load?.count(key, ticket !== HIT);
      if (ticket === HIT) hits++;
      else if (replies === undefined) policy.fill(key, ticket);
      else replies.add(key, ticket);
    }
    this.hits += hits;
    this.position += requests.length;
  }

  private totals(): Totals {
    const { position, hits } = this;
    const waterLevel = this.policy.waterLevel?.depth;
    return { position, reads: position - this.writes, hits, waterLevel };
  }
}
