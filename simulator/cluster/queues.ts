import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { Latencies } from '../../common/latencies.js';
import { checkNumber } from '../../common/numbers.js';
import { checkEveryOption } from '../../common/arguments.js';
import type { Queueing, Service } from '../results.js';

/** As a real backend's. It drops what comes while it has so many. */
const QUEUE_LIMIT = 2 ** 14;

export function checkQueueing(
  queueing: Queueing,
  { backends, sample = 1 }: { backends?: number; sample?: number },
): void {
  const names = {
    rate: 'number',
    serviceRate: 'number',
    hitDelayMs: 'number',
    missDelayMs: 'number',
  } as const;
  checkEveryOption<Queueing>(queueing, names);
  const { rate, serviceRate, hitDelayMs = 0, missDelayMs = 0 } = queueing;
  checkNumber(rate, 'the rate', { min: 0.001, max: 1e12 });
  checkNumber(serviceRate, 'the service rate', { min: 0.01, max: 1e12 });
  for (const delay of [hitDelayMs, missDelayMs])
    checkNumber(delay, 'a base delay', { min: 0, max: 1e6 });
  if (!backends) throw new InputError('queues need backends; give --backends');
  if (sample < 1)
    throw new InputError(
      'a sample of the keys has other queues than the whole; leave out --sample',
    );
}

/** Backends that each take a fixed time for a request, first come first served. Times are in seconds. */
export class Queues {
  private readonly busyUntil: Float64Array;
  private readonly latencies = new Latencies();
  private counts = { since: 0, backlog: 0, arrived: 0, dropped: 0 };

  constructor(
    backends: number,
    private readonly queueing: Queueing,
  ) {
    this.busyUntil = new Float64Array(backends);
  }

  hit(): void {
    this.counts.arrived++;
    this.latencies.add(this.queueing.hitDelayMs ?? 0);
  }

  /** Returns when it will have been served, or undefined if it is dropped. */
  join(backend: number, now: number): number | undefined {
    const { serviceRate, missDelayMs = 0 } = this.queueing;
    const start = Math.max(now, this.busyUntil[backend]);
    this.counts.arrived++;
    if ((start - now) * serviceRate >= QUEUE_LIMIT) {
      this.counts.dropped++;
      return undefined;
    }
    const end = (this.busyUntil[backend] = start + 1 / serviceRate);
    this.latencies.add(1000 * (end - now) + missDelayMs);
    return end;
  }

  reset(now: number): void {
    this.counts = { since: now, backlog: this.backlogAt(now), arrived: 0, dropped: 0 };
    this.latencies.reset();
  }

  /** @param maxLoad The busiest backend's share of all requests, times the number of backends. */
  summary(now: number, maxLoad: number): Service {
    const { since, backlog, arrived, dropped } = this.counts;
    const served = backlog + arrived - dropped - this.backlogAt(now);
    return {
      capacity:
        (this.queueing.serviceRate * this.busyUntil.length) / Math.max(maxLoad, 1 / arrived),
      throughput: served / (now - since),
      dropped,
      latencyMs: this.latencies.summary(),
    };
  }

  private backlogAt(now: number): number {
    return sum(this.busyUntil.map((until) => Math.max(0, until - now) * this.queueing.serviceRate));
  }
}
