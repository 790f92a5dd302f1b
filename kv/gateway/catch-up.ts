import { setImmediate as nextTurn } from 'node:timers/promises';

/** More than the kernel queues for Node's backlog of 511, so that a stream of new ones cannot stall us. */
const MAX_QUEUED_CONNECTIONS = 1024;

/**
 * Tells when the gateway has seen everything that reached its machine before now. After a pause, or
 * under load, the order in which it reads its connections is not the order in which they were sent to.
 */
export class CatchUp {
  private accepted = 0;
  private readonly waiting: (() => void)[] = [];
  private isRunning = false;
  private quietWrites = 0;

  /** Its sender does not wait, and may already be reading the key on another connection. */
  get holdsQuietWrite(): boolean {
    return this.quietWrites > 0;
  }

  onAccept(): void {
    this.accepted++;
  }

  /** Callers resume in the order in which they came. */
  wait(isQuietWrite: boolean, resume: () => void): void {
    this.quietWrites += Number(isQuietWrite);
    this.waiting.push(() => {
      this.quietWrites -= Number(isQuietWrite);
      resume();
    });
    if (!this.isRunning) void this.run();
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    // This turn chose which sockets to read before the callers' bytes were read.
    await nextTurn();
    while (this.waiting.length > 0) {
      const callers = this.waiting.splice(0);
      // A turn accepts one connection. The next reads its bytes, and the one after that sees its close.
      for (let turns = 0, before = -1; before !== this.accepted; turns++) {
        if (turns === MAX_QUEUED_CONNECTIONS) break;
        before = this.accepted;
        await nextTurn();
      }
      await nextTurn();
      for (const resume of callers) resume();
    }
    this.isRunning = false;
  }
}
