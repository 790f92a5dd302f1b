import { createHistogram } from 'node:perf_hooks';

export interface Percentiles {
  mean: number;
  p50: number;
  p99: number;
  p999: number;
}

/** Keeps any number of times, to three figures. */
export class Latencies {
  private readonly nanoseconds = createHistogram();

  add(milliseconds: number): void {
    this.nanoseconds.record(Math.max(1, Math.round(1e6 * milliseconds)));
  }

  reset(): void {
    this.nanoseconds.reset();
  }

  /** In milliseconds, and all 0 if there are none. */
  summary(): Percentiles {
    const { nanoseconds } = this;
    const [p50, p99, p999] = [50, 99, 99.9].map((rank) => nanoseconds.percentile(rank) / 1e6);
    return { mean: nanoseconds.mean / 1e6 || 0, p50, p99, p999 };
  }
}
