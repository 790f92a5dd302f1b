import type { Socket } from 'node:net';
import type { Done } from '../../common/done.js';
import { messageOf } from '../../common/errors.js';
import { Fifo } from '../../common/fifo.js';
import { Outbox } from '../../common/outbox.js';
import type { Link } from '../../common/redialer.js';
import { atEndOfTurn } from '../../common/turn.js';
import { STORE_TIMEOUT_MS, StoreDownError } from './store.js';

/** What `takeReply` returns for a reply that has not all come, and whose length is not known yet. */
export const UNFINISHED = 0;

/**
 * One connection to a server that answers in order. A turn's requests leave in one write. It never
 * repeats a request, and it ends at its first silence.
 */
export abstract class Pipeline<Request extends { done: Done<never> }> implements Link {
  isOpen = true;
  protected readonly waiting = new Fifo<Request>();
  protected readonly outbox = new Outbox((bytes) => this.isOpen && this.socket.write(bytes));
  private readonly silence = setTimeout(() => this.onSilence(), STORE_TIMEOUT_MS).unref();
  private readonly flushSoon = atEndOfTurn(() => this.outbox.flush());
  private parts: Buffer[] = [];
  /** Bytes to wait for before the next reply can be whole. */
  private missing = 0;

  constructor(
    private readonly socket: Socket,
    private readonly server: string,
  ) {
    socket
      .on('data', (bytes: Buffer) => this.receive(bytes))
      .on('error', (error) => this.close(messageOf(error)))
      .on('close', () => this.close('it closed the link'));
  }

  close(cause = 'the link was closed'): void {
    const { socket, waiting } = this;
    // A reset, so that the kernel does not go on sending writes that have been reported as failed.
    if (this.isOpen && waiting.length > 0 && !socket.connecting && !('encrypted' in socket))
      socket.resetAndDestroy();
    this.isOpen = false;
    clearTimeout(this.silence);
    socket.destroy();
    const error = waiting.length > 0 && new StoreDownError(`${this.server}: ${cause}`);
    while (error && waiting.length > 0) waiting.shift()?.done(error);
  }

  /** Answers the first that is waiting, if its reply is whole. Returns where that ends, even past the bytes. */
  protected abstract takeReply(bytes: Buffer, start: number): number;

  /** Returns false, having failed the request, if the link is closed. Otherwise its bytes must follow. */
  protected enqueue(request: Request): boolean {
    if (!this.isOpen) request.done(new StoreDownError(`${this.server}: the link is closed`));
    else {
      if (this.waiting.length === 0) this.silence.refresh();
      this.waiting.push(request);
      this.flushSoon();
      return true;
    }
    return false;
  }

  /** It reads once more first, since the pause may have been our own. */
  private onSilence(): void {
    const { socket } = this;
    const { bytesRead } = socket;
    if (this.waiting.length > 0)
      setImmediate(() => socket.bytesRead === bytesRead && this.close('no answer'));
  }

  private receive(part: Buffer): void {
    this.silence.refresh();
    this.parts.push(part);
    if ((this.missing -= part.length) > 0) return;
    const bytes = this.parts.length === 1 ? part : Buffer.concat(this.parts);
    let at = 0;
    while (this.isOpen && at < bytes.length) {
      const end = this.takeReply(bytes, at);
      this.missing = end - bytes.length;
      if (end === UNFINISHED || this.missing > 0) break;
      at = end;
    }
    this.parts = at < bytes.length ? [bytes.subarray(at)] : [];
  }
}
