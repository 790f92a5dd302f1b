import type { Done } from '../../common/done.js';
import { DrainRate } from '../../common/drain-rate.js';
import { messageOf } from '../../common/errors.js';
import { Fifo } from '../../common/fifo.js';
import { Flag, Status } from '../../p4/wire.js';
import { StoreFullError } from '../stores/store.js';
import { type Outcome, refusal } from '../wire/outcome.js';

/** Requests that the store has at once. It earns more with small values, since any key may hold 1 MiB. */
const WINDOW = { least: 16, most: 256 };
const WINDOW_BYTES = 2 ** 24;
/** An overloaded store is left this much to do, which is then how long a miss takes. */
const TARGET_SECONDS = 0.25;
/** Requests that it holds. One gateway connection may have the least under way, however slow the store. */
const HELD = { least: 256, most: 2 ** 14 };
/** A client may give up soon after this, and the store's work would be wasted. */
const MOST_WAIT_MS = 2000;

const OVERLOAD = new Error('the store is overloaded');

export function failure(error: Error): Outcome {
  if (error === OVERLOAD) return { status: Status.Overloaded };
  const flags = error instanceof StoreFullError ? Flag.StoreFull : 0;
  return { ...refusal(Status.StoreError, messageOf(error)), flags };
}

interface StoreWork {
  /** It must call `leave` once, with how many bytes it moved. */
  start(leave: (bytes: number) => void): void;
  /** In place of `start`. */
  refuse: Done<never>;
}

/** Gives a store only as much as it can finish soon, and refuses the rest. See "Overload" in docs/gateway.md. */
export class StoreQueue {
  private readonly waiting = new Fifo<{ work: StoreWork; since: number }>();
  private readonly drain: DrainRate;
  private running = 0;
  private window = WINDOW.least;
  private isAdmitting = false;

  constructor(private readonly now: () => number) {
    this.drain = new DrainRate(now);
  }

  add(work: StoreWork): void {
    const { waiting, running } = this;
    const limit = Math.max(HELD.least, Math.min(HELD.most, this.targetLength));
    if (running < this.window && waiting.length === 0) this.start(work);
    else if (running + waiting.length < limit) waiting.push({ work, since: this.now() });
    else work.refuse(OVERLOAD);
  }

  private get targetLength(): number {
    return TARGET_SECONDS * this.drain.perSecond;
  }

  private start(work: StoreWork): void {
    this.running++;
    work.start(this.leave);
  }

  private readonly leave = (bytes: number): void => {
    this.running--;
    this.drain.onServed(this.running + this.waiting.length >= WINDOW.least);
    const fitting = Math.min(this.window + 1, WINDOW.most, WINDOW_BYTES / bytes, this.targetLength);
    this.window = Math.max(WINDOW.least, fitting);
    if (this.waiting.length > 0 && !this.isAdmitting) this.admit();
  };

  private admit(): void {
    const oldest = this.now() - MOST_WAIT_MS;
    this.isAdmitting = true;
    for (let next; this.running < this.window && (next = this.waiting.shift());) {
      if (next.since < oldest) next.work.refuse(OVERLOAD);
      else this.start(next.work);
    }
    this.isAdmitting = false;
  }
}
