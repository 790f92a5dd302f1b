import type { Inbox } from './inbox.js';
import { type Job, sharesKey } from './job.js';

/**
 * Connections that have closed with writes still to start. A gateway that was behind cannot tell if their
 * senders gave up and wrote again, so it starts those writes before others to the same keys.
 */
export class Leavers {
  /** How many there have been, which is the next one's place. */
  count = 0;
  private readonly places = new Map<Inbox, number>();
  private readonly waiting = new Set<() => void>();

  add(inbox: Inbox): void {
    this.places.set(inbox, this.count++);
  }

  delete(inbox: Inbox): void {
    this.onProgress(inbox);
    this.places.delete(inbox);
  }

  onProgress(inbox: Inbox): void {
    if (this.waiting.size === 0 || !this.places.has(inbox)) return;
    for (const retry of this.waiting) setImmediate(retry);
    this.waiting.clear();
  }

  /** If one of the first `count`, ahead of `own`, must go before `write`, `retry` is called when it moves. */
  holdBack(write: Job, own: Inbox, count: number, retry: () => void): boolean {
    for (const [inbox, place] of this.places) {
      if (inbox === own || place >= count) break;
      if (inbox.jobs.some((job) => job.writes && sharesKey(job, write))) {
        this.waiting.add(retry);
        return true;
      }
    }
    return false;
  }
}
