import { grown, range } from '../../common/arrays.js';
import { poissonArrivals } from '../../traces/arrivals.js';
import type { Filler, Replies } from '../replies.js';
import { Action, actionOf, keyOf } from '../requests.js';
import type { ClusterLoad, Measurement, Queueing } from '../results.js';
import { KeyHeap } from '../structures/key-heap.js';
import { Queues } from './queues.js';

/** In place of a ticket, for a write's acknowledgement. */
const ACKNOWLEDGEMENT = -1;

interface Reply {
  time: number;
  key: number;
  ticket: number;
  weight: number;
  /** The key's writes and acknowledgements before its request. */
  stamp: number;
  next?: Reply;
}

/**
 * Requests arrive in real time, and replies come back through the backends' queues. So a key stays
 * out of the cache while its miss or its write waits, as it does in a deployment.
 */
export class Rack implements Replies {
  private readonly nextArrival: () => number;
  private readonly cached: Queues;
  /** The same requests, with no switch to answer any. */
  private readonly uncached: Queues;
  /** Each backend's replies, as a list that starts after `first`. */
  private readonly lines: { first?: Reply; last?: Reply }[];
  /** Backends, by the time of their next reply. */
  private readonly due = new KeyHeap(Infinity);
  private stamps = new Int32Array(0);
  private now = 0;
  private missed?: Pick<Reply, 'ticket' | 'weight'>;

  constructor(backends: number, queueing: Queueing, seed: number) {
    this.nextArrival = poissonArrivals(queueing.rate, seed);
    [this.cached, this.uncached] = range(2).map(() => new Queues(backends, queueing));
    this.lines = range(backends).map(() => ({}));
    this.due.reserve(backends);
  }

  reserve(keyCount: number): void {
    this.stamps = grown(this.stamps, keyCount);
  }

  advance(policy: Filler): void {
    const { due, lines, stamps } = this;
    this.now = this.nextArrival();
    this.missed = undefined;
    while (due.length > 0 && due.scoreOf(due.lowest()) <= this.now) {
      const backend = due.lowest();
      const { key, ticket, weight, stamp, next } = lines[backend].first as Reply;
      lines[backend].first = next;
      if (next) due.set(backend, next.time);
      else due.delete(backend);
      if (ticket === ACKNOWLEDGEMENT) {
        stamps[key]++;
        policy.remove(key);
      } else if (stamp === stamps[key]) policy.fill(key, ticket, weight);
    }
  }

  add(_key: number, ticket: number, weight: number): void {
    this.missed = { ticket, weight };
  }

  overtake(key: number): void {
    this.stamps[key]++;
  }

  /** After the cache has seen the request. */
  send(request: number, backend: number, isHit: boolean): void {
    this.uncached.join(backend, this.now);
    if (isHit) return this.cached.hit();
    const time = this.cached.join(backend, this.now);
    const isRemoval = actionOf(request) === Action.Remove;
    const carried = isRemoval ? { ticket: ACKNOWLEDGEMENT, weight: 0 } : this.missed;
    if (time === undefined || !carried) return;
    const [key, line] = [keyOf(request), this.lines[backend]];
    const { ticket, weight } = carried;
    const reply: Reply = { time, key, ticket, weight, stamp: this.stamps[key], next: undefined };
    if (line.first && line.last) line.last.next = reply;
    else this.due.set(backend, time);
    line.first ??= reply;
    line.last = reply;
  }

  reset(): void {
    for (const queues of [this.cached, this.uncached]) queues.reset(this.now);
  }

  summary(load: ClusterLoad): Pick<Measurement, 'service' | 'serviceUncached'> {
    return {
      service: this.cached.summary(this.now, load.maxLoad),
      serviceUncached: this.uncached.summary(this.now, load.maxLoadUncached),
    };
  }
}
