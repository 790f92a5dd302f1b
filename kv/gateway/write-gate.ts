import type { CatchUp } from './catch-up.js';
import type { Inbox } from './inbox.js';
import type { Job } from './job.js';
import type { Leavers } from './leavers.js';

/** What all of a gateway's connections share. */
export interface WriteOrder {
  catchUp: CatchUp;
  leavers: Leavers;
}

/** Keeps one connection's writes behind any that were abandoned on others before they were sent. */
export class WriteGate {
  /** The gateway has seen all that came before this much of the input, and this many closes. */
  private clearedBytes = 0;
  private earlierLeavers = 0;
  private isCatchingUp = false;

  constructor(
    private readonly order: WriteOrder,
    private readonly inbox: Inbox,
    private readonly retry: () => void,
  ) {}

  /** For the inbox's next command. After a refusal, `retry` is called. */
  admits(job: Job): boolean {
    const { inbox } = this;
    const { catchUp, leavers } = this.order;
    if (this.isCatchingUp) return false;
    if (!job.writes && !catchUp.holdsQuietWrite) return true;
    if (inbox.takenBytes <= this.clearedBytes)
      return !job.writes || !leavers.holdBack(job, inbox, this.earlierLeavers, this.retry);
    const { receivedBytes } = inbox;
    this.isCatchingUp = true;
    catchUp.wait(job.writes === true && job.isQuiet === true, () => {
      this.isCatchingUp = false;
      this.clearedBytes = receivedBytes;
      this.earlierLeavers = leavers.count;
      this.retry();
    });
    return false;
  }
}
