import { Counter, exponentialBuckets, Gauge, type Metric, Registry } from 'prom-client';

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const LEAST_MS = 0.1;
const BUCKETS = exponentialBuckets(LEAST_MS / 1000, 2, 17);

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
    const counts = new Float64Array(BUCKETS.length + 1);
    let totalMs = 0;
    const about = { name: `${this.prefix}_${name}`, help, type: 'histogram' };
    const line = (suffix: string, value: number, labels = {}): object => ({
      metricName: `${about.name}_${suffix}`,
      labels,
      value,
    });
    const get = (): object => {
      let seen = 0;
      const lines = [...BUCKETS, '+Inf'].map((le, at) =>
        line('bucket', (seen += counts[at]), { le }),
      );
      return { ...about, values: [...lines, line('sum', totalMs / 1000), line('count', seen)] };
    };
    // prom-client's own Histogram would take a twentieth of a request's time.
    this.registry.registerMetric({ ...about, get } as unknown as Metric);
    return (startedAt) => {
      const ms = performance.now() - startedAt;
      totalMs += ms;
      counts[Math.min(BUCKETS.length, 32 - Math.clz32(ms / LEAST_MS))]++;
    };
  }

  scrape(): Promise<string> {
    return this.registry.metrics();
  }
}
