import { Random } from '../../sketches/random.js';

/** BMv2's queues hold 64 packets and drop the rest silently. */
const MAX_IN_FLIGHT = 32;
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

/** Reads a random set of buckets, a window of probes at a time. */
export class Sampler {
  private readonly random: Random;
  private readonly inFlight = new Map<number, Probe>();
  private waiting: number[] = [];
  private nextId = 0;

  constructor(
    private readonly buckets: number,
    private readonly send: (probe: Probe) => void,
    seed: number,
  ) {
    this.random = new Random(seed);
  }

  get busy(): boolean {
    return this.inFlight.size > 0;
  }

  /** One bucket from each of `count` equal stretches, so that none is read twice. */
  start(count: number): void {
    const strata = Math.min(count, this.buckets);
    const edge = (stratum: number): number => Math.floor((stratum * this.buckets) / strata);
    this.waiting = Array.from(
      { length: strata },
      (_, stratum) => edge(stratum) + this.random.below(edge(stratum + 1) - edge(stratum)),
    );
    this.topUp();
  }

  /** Returns false for an answer that is late or repeated. */
  accept(id: number): boolean {
    if (!this.inFlight.delete(id)) return false;
    this.topUp();
    return true;
  }

  resend(): void {
    for (const probe of [...this.inFlight.values()]) this.send(probe);
  }

  private topUp(): void {
    while (this.inFlight.size < MAX_IN_FLIGHT) {
      const bucket = this.waiting.pop();
      if (bucket === undefined) return;
      const probe = { id: this.nextId++ % PROBE_IDS, bucket };
      this.inFlight.set(probe.id, probe);
      this.send(probe);
    }
  }
}
