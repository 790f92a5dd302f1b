import type { KeyQueue } from '../../common/key-queue.js';
import { Status } from '../../p4/wire.js';
import type { SwitchCopies } from './invalidator.js';
import { type Outcome, refusal } from '../wire/outcome.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Empties the store and the switch, now or at a set time. */
export class Clearer {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly items: { clear(): Promise<void> },
    private readonly queue: KeyQueue,
    private readonly copies: SwitchCopies | undefined,
  ) {}

  /** It must run with no write under way. As in memcached, it cancels one that is waiting. */
  async clear(time = 0): Promise<Outcome> {
    const { copies, items } = this;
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
      this.clearAt(time);
      return { status: Status.Ok };
    }
    let isFlushed: boolean;
    try {
      await items.clear();
    } finally {
      isFlushed = await copies.flush();
    }
    return isFlushed ? { status: Status.Ok } : refusal(Status.StoreError, 'the switch is silent');
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private clearAt(time: number): void {
    const run = (): void => {
      const again = (): void => this.clearAt(Math.max(time, Date.now() / 1000 + 1));
      this.queue
        .runAlone(() => this.clear(time))
        .then(({ status }) => status === Status.Ok || again(), again);
    };
    this.timer = setTimeout(run, Math.min(MAX_TIMER_MS, 1000 * time - Date.now())).unref();
  }
}
