import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Address } from '../common/address.js';

export interface TextReply {
  /** What came before the last line, by key. */
  values: Map<string, { value: string; cas?: bigint }>;
  lastLine: string;
}

export type Silence = 'timed out' | 'closed';

/** A connection that speaks memcached's text protocol, one request at a time. */
export class TextConnection {
  private unread = '';
  private values: TextReply['values'] = new Map();
  private settle?: (reply: TextReply | Silence) => void;

  private constructor(private readonly socket: Socket) {
    socket.setEncoding('latin1').on('data', (text: string) => this.receive(text));
    socket.on('close', () => this.settle?.('closed'));
  }

  /** Resolves to undefined if nothing listens there. */
  static open(address: Address): Promise<TextConnection | undefined> {
    const socket = connect({ ...address, noDelay: true }).on('error', () => undefined);
    return once(socket, 'connect').then(
      () => new TextConnection(socket),
      () => undefined,
    );
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  /** A time-out closes the connection. */
  ask(request: string, timeoutMs?: number): Promise<TextReply | Silence> {
    if (!this.isOpen) return Promise.resolve('closed');
    return new Promise((resolve) => {
      const giveUp = (): void => {
        this.close();
        this.settle?.('timed out');
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(giveUp, timeoutMs);
      this.settle = (reply) => {
        clearTimeout(timer);
        this.settle = undefined;
        resolve(reply);
      };
      this.socket.write(request, 'latin1');
    });
  }

  close(): void {
    this.socket.destroy();
  }

  private receive(text: string): void {
    this.unread += text;
    for (let end: number; this.settle && (end = this.unread.indexOf('\r\n')) >= 0;) {
      const line = this.unread.slice(0, end);
      const header = /^VALUE (\S+) \d+ (\d+)(?: (\d+))?$/.exec(line);
      const next = end + 2 + (header ? Number(header[2]) + 2 : 0);
      if (this.unread.length < next) return;
      if (header) {
        const cas = header[3] ? BigInt(header[3]) : undefined;
        this.values.set(header[1], { value: this.unread.slice(end + 2, next - 2), cas });
      } else {
        this.settle({ values: this.values, lastLine: line });
        this.values = new Map();
      }
      this.unread = this.unread.slice(next);
    }
  }
}
