import { Random } from '../../sketches/random.js';

/** BMv2's queues hold 64 packets and drop the rest silently. */
const MAX_IN_FLIGHT = 32;
/** Probes that wait this much longer than the quickest did, or twice as long, are in a queue. */
const QUEUE_MS = 20;
const RETRY_MS = { least: 100, most: 3200 };
const PROBE_IDS = 2 ** 16;

export interface Probe {
  id: number;
  bucket: number;
}

export interface ProbeAnswer {
  id: number;
  /** The switch's clock. */
  now: number;
  /** Keys so far that were read again soon after a miss. */
  returns: number;
  /** With the ghost rule: all misses so far, and those that the ghost table knew. */
  misses?: number;
  recalls?: number;
  /** Of the bucket's slot in each way. */
  ages: readonly number[];
}

/** Reads a random set of buckets, a window of probes at a time. The window shrinks when they queue. */
export class Sampler {
  /** How long to wait for the next answer. */
  retryMs = RETRY_MS.least;
  private readonly random: Random;
  private readonly inFlight = new Map<number, { bucket: number; sentAt: number }>();
  private waiting: number[] = [];
  private nextId = 0;
  private quickestMs = Infinity;

  constructor(
    private readonly buckets: number,
    private readonly send: (probe: Probe) => void,
    seed: number,
    private window = MAX_IN_FLIGHT,
  ) {
    this.random = new Random(seed);
  }

  get busy(): boolean {
    return this.inFlight.size > 0;
  }

  /** One bucket from each of `count` equal stretches, so that none is read twice. */
  draw(count: number): number[] {
    const strata = Math.min(count, this.buckets);
    const edge = (stratum: number): number => Math.floor((stratum * this.buckets) / strata);
    return Array.from(
      { length: strata },
      (_, stratum) => edge(stratum) + this.random.below(edge(stratum + 1) - edge(stratum)),
    );
  }

  start(buckets: readonly number[], time: number): void {
    this.waiting = [...buckets];
    this.topUp(time);
  }

  /** Returns the probe's bucket, or nothing for an answer that is late or repeated. */
  accept(id: number, time: number): number | undefined {
    const probe = this.inFlight.get(id);
    if (!probe) return undefined;
    this.inFlight.delete(id);
    const tookMs = time - probe.sentAt;
    this.quickestMs = Math.min(this.quickestMs, tookMs);
    const isQueued = tookMs > this.quickestMs + Math.max(QUEUE_MS, this.quickestMs);
    this.window = isQueued
      ? Math.max(1, this.window - 1)
      : Math.min(MAX_IN_FLIGHT, this.window + 1);
    this.retryMs = Math.min(RETRY_MS.most, Math.max(RETRY_MS.least, 4 * tookMs));
    this.topUp(time);
    return probe.bucket;
  }

  /** Gives up on those in flight, and starts again with one. */
  backOff(time: number): void {
    for (const { bucket } of this.inFlight.values()) this.waiting.push(bucket);
    this.inFlight.clear();
    [this.window, this.retryMs] = [1, Math.min(RETRY_MS.most, 2 * this.retryMs)];
    this.topUp(time);
  }

  private topUp(sentAt: number): void {
    while (this.inFlight.size < this.window) {
      const bucket = this.waiting.pop();
      if (bucket === undefined) return;
      const id = this.nextId++ % PROBE_IDS;
      this.inFlight.set(id, { bucket, sentAt });
      this.send({ id, bucket });
    }
  }
}
