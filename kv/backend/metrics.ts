import { count, type Metrics, type Tally } from '../../common/metrics.js';
import { Flag, isWrite, Op, Status } from '../../p4/wire.js';
import type { Outcome } from '../wire/outcome.js';

const OPERATIONS = new Map<number, string>(
  Object.entries(Op).map(([name, op]) => [op, name.replace(/\B(?=[A-Z])/g, '_').toLowerCase()]),
);
const CAUSES: Partial<Record<number, string>> = {
  [Status.TooLarge]: 'too_large',
  [Status.StoreError]: 'store',
  [Status.BadRequest]: 'bad_request',
  [Status.BadVersion]: 'bad_request',
  [Status.WrongBackend]: 'wrong_backend',
  [Status.Late]: 'late',
  [Status.Overloaded]: 'overload',
  [Status.Unsigned]: 'unauthenticated',
};

export class BackendMetrics {
  private readonly requests: Tally = { get: 0, set: 0 };
  private readonly errors: Tally = { store: 0 };
  private readonly timeRead: (startedAt: number) => void;
  private readonly timeWrite: (startedAt: number) => void;

  constructor(metrics: Metrics) {
    metrics.counters('requests_total', 'Requests that were answered', 'op', () => this.requests);
    metrics.counters('errors_total', 'Requests that failed', 'cause', () => this.errors);
    this.timeRead = metrics.latency('read_seconds', 'From a read’s arrival to its reply');
    this.timeWrite = metrics.latency('write_seconds', 'From a write’s arrival to its reply');
  }

  onReply(op: number, { status, flags = 0 }: Outcome, startedAt: number): void {
    if (op === Op.Ping) return;
    count(this.requests, OPERATIONS.get(op) ?? 'unknown');
    const cause = flags & Flag.StoreFull ? 'store_full' : CAUSES[status];
    if (cause) count(this.errors, cause);
    if (op === Op.Get || op === Op.Fetch) this.timeRead(startedAt);
    else if (isWrite(op)) this.timeWrite(startedAt);
  }

  onOverload(): void {
    count(this.errors, 'overload');
  }
}
