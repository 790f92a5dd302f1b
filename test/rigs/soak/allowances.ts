import type { Operation, Read, Span } from './operations.js';

/** What one backend's store excuses. Nothing else may bring back an older value, or none. */
export class Allowances {
  /** When it was killed, and its data with it. */
  readonly losses: Span[] = [];
  /** From a moment that the replica is known to have reached, until the old primary took no writes. */
  readonly failovers: Span[] = [];

  /** @param lagMs How long a switch may take to hear of a second deployment's write. 0 if there is none. */
  constructor(readonly lagMs = 0) {}

  /** Whether an old primary may have acknowledged the write, and not replicated it. */
  mayUndo(write: Span): boolean {
    return this.failovers.some(({ start, end }) => write.end >= start && write.start <= end);
  }

  /** Whether the read need not show that acknowledged write. */
  mayMiss({ start, deployment, answer }: Read, write: Operation): boolean {
    const lagMs = answer?.isHit !== false && deployment !== write.deployment ? this.lagMs : 0;
    return start <= write.end + lagMs;
  }
}
