import { settle } from '../../common/done.js';
import type { KeyQueue } from '../../common/key-queue.js';
import { Status } from '../../p4/wire.js';
import type { SwitchCopies } from './invalidator.js';
import { type Outcome, refusal } from '../wire/outcome.js';

const MAX_TIMER_MS = 2 ** 31 - 1;
const RETRY_MS = 1000;

/** Empties the store and the switch, now or at a set time. */
export class Clearer {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly clearStore: () => Promise<void>,
    private readonly queue: KeyQueue<Outcome>,
    private readonly copies: SwitchCopies | undefined,
  ) {}

  /** It must run with no write under way. As in memcached, it cancels one that is waiting. */
  async clear(time = 0): Promise<Outcome> {
    const { copies } = this;
    if (!copies)
      return refusal(Status.BadRequest, 'to empty the switch, the backend needs --through-switch');
    // First, since a store that was emptied behind a switch that cannot be would be served stale.
    if (!(await copies.flush()))
      return refusal(
        Status.BadRequest,
        'the switch does not confirm a flush; a compact build has none',
      );
    this.close();
    if (1000 * time > Date.now()) {
      this.clearAfter(1000 * time - Date.now());
      return { status: Status.Ok };
    }
    let isFlushed: boolean;
    try {
      await this.clearStore();
    } finally {
      isFlushed = await copies.flush();
    }
    return isFlushed ? { status: Status.Ok } : refusal(Status.StoreError, 'the switch is silent');
  }

  close(): void {
    clearTimeout(this.timer);
  }

  /** By the steady clock, so that a step of the time of day does not move it. */
  private clearAfter(waitMs: number): void {
    const run = (): void => {
      if (waitMs > MAX_TIMER_MS) return this.clearAfter(waitMs - MAX_TIMER_MS);
      this.queue.runAlone(
        (done) => settle(this.clear(), done),
        (outcome) => {
          if (outcome instanceof Error || outcome.status !== Status.Ok) this.clearAfter(RETRY_MS);
        },
      );
    };
    this.timer = setTimeout(run, Math.min(MAX_TIMER_MS, waitMs)).unref();
  }
}
