import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Address } from '../../../common/address.js';
import type { Dialect, Reply } from './dialects/dialect.js';

export type Silence = 'timed out' | 'closed';
/** Whether these are all of a request's replies. */
export type IsWhole = (replies: readonly Reply[]) => boolean;

/** Resolves to undefined if nothing listens there. */
export function dial(address: Address): Promise<Socket | undefined> {
  const socket = connect({ ...address, noDelay: true }).on('error', () => undefined);
  return once(socket, 'connect').then(
    () => socket,
    () => undefined,
  );
}

/** A connection to a gateway, for one request at a time. */
export class Connection {
  private unread = '';
  private replies: Reply[] = [];
  private waiting?: { isWhole: IsWhole; settle(result: Reply[] | Silence): void };

  constructor(
    private readonly socket: Socket,
    private readonly dialect: Dialect,
  ) {
    socket.setEncoding('latin1').on('data', (text: string) => this.receive(text));
    socket.on('close', () => this.waiting?.settle('closed'));
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  /** A time-out closes the connection. */
  ask(request: string, isWhole: IsWhole, timeoutMs?: number): Promise<Reply[] | Silence> {
    if (!this.isOpen) return Promise.resolve('closed');
    return new Promise((resolve) => {
      const settle = (result: Reply[] | Silence): void => {
        clearTimeout(timer);
        [this.waiting, this.replies] = [undefined, []];
        resolve(result);
      };
      const giveUp = (): void => {
        this.close();
        settle('timed out');
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(giveUp, timeoutMs);
      this.waiting = { isWhole, settle };
      this.socket.write(request, 'latin1');
    });
  }

  close(): void {
    this.socket.destroy();
  }

  private receive(text: string): void {
    this.unread += text;
    for (let reply; this.waiting && (reply = this.dialect.parse(this.unread));) {
      this.unread = this.unread.slice(reply.length);
      this.replies.push(reply);
      if (this.waiting.isWhole(this.replies)) this.waiting.settle(this.replies);
    }
  }
}
