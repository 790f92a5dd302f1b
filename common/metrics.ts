import { Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const BUCKETS = exponentialBuckets(0.0001, 2, 17);

export type Tally = Partial<Record<string, number>>;

export function count(tally: Tally, name: string): void {
  tally[name] = (tally[name] ?? 0) + 1;
}

/** One process's Prometheus metrics. Counts are read at each scrape, so a hot path only adds to a number. */
export class Metrics {
  private readonly registry = new Registry();

  constructor(private readonly prefix: string) {}

  about(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `${this.prefix}_${name}`, help, registers: [this.registry] };
  }

  counters(name: string, help: string, label: string, read: () => Tally): void {
    new Counter({
      ...this.about(name, help),
      labelNames: [label],
      collect() {
        this.reset();
        for (const [value, total] of Object.entries(read())) this.inc({ [label]: value }, total);
      },
    });
  }

  gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      ...this.about(name, help),
      collect() {
        this.set(read());
      },
    });
  }

  /** From 0.1 ms to 6.5 s. Returns the way to record something that began at a `performance.now()`. */
  latency(name: string, help: string): (startedAt: number) => void {
    const histogram = new Histogram({ ...this.about(name, help), buckets: BUCKETS });
    return (startedAt) => histogram.observe((performance.now() - startedAt) / 1000);
  }

  scrape(): Promise<string> {
    return this.registry.metrics();
  }
}
