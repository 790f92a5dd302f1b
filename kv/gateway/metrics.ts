import { count, type Metrics, type Tally } from '../../common/metrics.js';
import type { Answer } from '../client/answer.js';
import { CacheError } from '../client/errors.js';
import type { HotKeys } from './hot-keys.js';
import { HIT, reasonFor, REASONS } from './miss-reasons.js';
import type { GatewayStatistics } from './statistics.js';

/** The counters of `stats` in Prometheus's form, with the errors' causes and the latencies. */
export class GatewayMetrics {
  /** Commands that went straight to Redis. */
  passed = 0;
  readonly timeRead: (startedAt: number) => void;
  readonly timeWrite: (startedAt: number) => void;
  private readonly errors: Tally = { timeout: 0, store: 0 };
  private readonly uncached = REASONS.map(() => 0);

  constructor(
    metrics: Metrics,
    statistics: GatewayStatistics,
    private readonly hotKeys: HotKeys,
    private readonly slotBytes: number,
  ) {
    metrics.counters('requests_total', 'Keys that were read or written', 'op', () => ({
      read: statistics.counts.cmd_get,
      write: statistics.counts.cmd_write,
      passed: this.passed,
    }));
    metrics.counters('hits_total', 'Reads that found their key', 'served_by', () => ({
      switch: statistics.counts.switch_hits,
      backend: statistics.counts.get_hits - statistics.counts.switch_hits,
    }));
    metrics.counters('uncached_reads_total', 'Reads that a backend answered', 'reason', () =>
      Object.fromEntries(REASONS.map((reason, at) => [reason, this.uncached[at]])),
    );
    metrics.counters('errors_total', 'Reads and writes that failed', 'cause', () => this.errors);
    metrics.gauge('connections', 'Open connections', () => statistics.connections);
    this.timeRead = metrics.latency('read_seconds', 'Commands that only read');
    this.timeWrite = metrics.latency('write_seconds', 'Commands that write');
  }

  onRead(key: string, answer: Answer | Error): void {
    if (answer instanceof Error) return this.onError(answer);
    const reason = answer.fromSwitch ? HIT : reasonFor(answer, this.slotBytes);
    if (reason !== HIT) this.uncached[reason]++;
    this.hotKeys.count(key, reason);
  }

  onError(error: unknown): void {
    const code = error instanceof CacheError ? error.code : 'refused';
    count(this.errors, code.replace('-', '_'));
  }
}
