import type { Socket } from 'node:net';

/** A client that closes sooner than this after its last byte was not waiting for a reply. */
const WAITED_MS = 30;
/** Such a client, as `nc` is, is served for as long as its commands keep finishing this often. */
const STALL_MS = 1000;

/**
 * Tells when an application has given up on a connection. It may then have written again by another
 * route, so its unanswered writes must not be tried any more.
 */
export class Requester {
  aborted = false;
  hasLeft = false;
  private hasWaited = false;
  private timer: NodeJS.Timeout;
  private verdict?: NodeJS.Immediate;

  /**
   * @param isOwedReply One that has sent only quiet commands waits for nothing, so it cannot give up.
   * @param onStall Called when its commands have stopped finishing, after it has left.
   */
  constructor(
    socket: Socket,
    private readonly isOwedReply: () => boolean,
    private readonly onStall: () => void,
  ) {
    // By way of an immediate, so that after a pause of our own, bytes or a close that are waiting come first.
    this.timer = setTimeout(() => {
      this.verdict = setImmediate(() => (this.hasWaited = true));
    }, WAITED_MS).unref();
    socket.on('data', () => {
      clearImmediate(this.verdict);
      this.hasWaited = false;
      this.timer.refresh();
    });
  }

  onProgress(): void {
    if (this.hasLeft) this.timer.refresh();
  }

  onLeft(): void {
    this.hasLeft = true;
    const giveUp = (): void => void (this.aborted ||= this.isOwedReply());
    if (this.hasWaited) giveUp();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      giveUp();
      this.onStall();
    }, STALL_MS).unref();
  }
}
