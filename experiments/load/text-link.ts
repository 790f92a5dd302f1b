import { connect, type Socket } from 'node:net';
import { type Address, formatAddress } from '../../common/address.js';
import { lineEndIn, numberIn } from '../../common/bytes.js';
import { writeDirectly } from '../../common/direct-write.js';
import type { Done } from '../../common/done.js';
import { messageOf, quote } from '../../common/errors.js';
import { Fifo } from '../../common/fifo.js';
import { atEndOfTurn } from '../../common/turn.js';
import { NO_BYTES } from '../../p4/wire.js';

export const TIMEOUT_MS = 10_000;
const MAX_LINE_BYTES = 1024;
/** Every link reads into it, and is done with it before the next does. */
const INCOMING = Buffer.allocUnsafeSlow(2 ** 18);

function startsWith(bytes: Buffer, start: number, text: string): boolean {
  for (let at = 0; at < text.length; at++)
    if (bytes[start + at] !== text.charCodeAt(at)) return false;
  return true;
}

/** memcached's classic protocol, which every server and proxy has. Requests are pipelined. */
export class TextLink {
  /** The lines that `stats` has given. */
  statistics = '';
  private socket?: Socket;
  protected readonly waiting = new Fifo<Done<Buffer | null>>();
  private unread = NO_BYTES;
  private unsent = '';
  /** A turn's requests reach the server together, so it is woken once. */
  private readonly flushSoon = atEndOfTurn(() => {
    if (this.unsent) writeDirectly(this.socket ?? this.open(), this.unsent);
    this.unsent = '';
  });
  /** Set at each look, and cleared by each sign of life. */
  private wasWaiting = false;

  constructor(protected readonly address: Address) {}

  /** After a break, the next request opens it again. */
  open(): Socket {
    const callback = (length: number): boolean => (this.receive(length), true);
    const socket = connect({
      ...this.address,
      noDelay: true,
      onread: { buffer: INCOMING, callback },
    });
    const fail = (cause: string): void => {
      if (this.socket === socket) this.close(cause);
    };
    // The socket's own time-out would be set anew at every read and write.
    const timer = setInterval(() => {
      if (this.wasWaiting) fail('no answer');
      this.wasWaiting = this.waiting.length > 0;
    }, TIMEOUT_MS).unref();
    return (this.socket = socket
      .on('error', (error) => fail(messageOf(error)))
      .on('close', () => {
        clearInterval(timer);
        fail('it closed the connection');
      }));
  }

  /** `done` is given the value that came, if any, which lasts only until it returns. */
  ask(request: string, done: Done<Buffer | null>): void {
    this.unsent += request;
    this.flushSoon();
    this.waiting.push(done);
  }

  close(cause = 'the load has ended'): void {
    this.socket?.destroy();
    [this.socket, this.unread, this.wasWaiting] = [undefined, NO_BYTES, false];
    this.unsent = '';
    const error = new Error(`${formatAddress(this.address)}: ${cause}`);
    for (let left = this.waiting.length; left > 0; left--) this.waiting.shift()?.(error);
  }

  private receive(length: number): void {
    const isWhole = this.unread.length === 0;
    const bytes = isWhole ? INCOMING : Buffer.concat([this.unread, INCOMING.subarray(0, length)]);
    const end = isWhole ? length : bytes.length;
    let at = 0;
    for (let next; at < end && (next = this.takeReply(bytes, at, end)) > 0;) at = next;
    this.wasWaiting = false;
    this.unread = at === end ? NO_BYTES : Buffer.from(bytes.subarray(at, end));
    if (this.unread.length > MAX_LINE_BYTES && !this.unread.includes(10))
      this.close('it is not memcached');
  }

  /** Returns where the reply ends, or 0 if it has not all come. */
  protected takeReply(bytes: Buffer, start: number, limit: number): number {
    let [lineAt, end] = [start, lineEndIn(bytes, start, limit)];
    let value: Buffer | null = null;
    if (end > 0 && startsWith(bytes, start, 'VALUE ')) {
      let lengthAt = end - 2;
      while (bytes[lengthAt - 1] !== 32) lengthAt--;
      lineAt = end + numberIn(bytes, lengthAt, end - 2) + 2;
      if (!(lineAt < limit)) return 0;
      value = bytes.subarray(end, lineAt - 2);
      end = lineEndIn(bytes, lineAt, limit);
    }
    if (end === 0) return 0;
    if (startsWith(bytes, lineAt, 'END\r') || startsWith(bytes, lineAt, 'STORED\r')) {
      this.waiting.shift()?.(value);
      return end;
    }
    const line = bytes.toString('latin1', lineAt, end - 2);
    if (line.startsWith('STAT ')) this.statistics += `${line}\n`;
    else this.waiting.shift()?.(new Error(`${formatAddress(this.address)} said ${quote(line)}`));
    return end;
  }
}
