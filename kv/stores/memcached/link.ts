import { createHash, randomInt } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import type { Address } from '../../../common/address.js';
import { messageOf, quote } from '../../../common/errors.js';
import type { Link } from '../../../common/redialer.js';
import { STORE_TIMEOUT_MS, StoreDownError, StoreFullError } from '../store.js';

const MAX_TOKEN_BYTES = 250;
const MAX_LINE_BYTES = 1024;
/** A longer value is not worth copying into the text around it. */
const MAX_INLINE_BYTES = 4096;

export interface MetaReply {
  code: string;
  /** By their letters, or the names that `stats` gives. */
  flags: Partial<Record<string, string>>;
  value?: Buffer;
}

interface Waiting {
  /** None for a command whose reply has no place for it. */
  opaque: string | undefined;
  flags: MetaReply['flags'];
  resolve(reply: MetaReply): void;
  reject(error: Error): void;
  next?: Waiting;
}

/** A key as it stands in a command line, and the flag that it needs. */
function tokenOf(key: Buffer): [token: string, flag: string] {
  const text = key.toString('latin1');
  if (text.length <= MAX_TOKEN_BYTES && /^[^\0\n\r ]+$/.test(text)) return [text, ''];
  const base64 = key.toString('base64');
  if (base64 && base64.length <= MAX_TOKEN_BYTES) return [base64, ' b'];
  // The meta protocol has no way to write such a key.
  return [`p4squid:sha256:${createHash('sha256').update(key).digest('hex')}`, ''];
}

/**
 * One connection, on the meta protocol. Each reply must echo its request's opaque token. The link
 * ends at the first one that does not, and at its first silence.
 */
export class MetaLink implements Link {
  isOpen = true;
  /** Added to CAS values, which a server that has restarted gives out again. */
  readonly epoch = randomInt(2 ** 47);
  private readonly socket: Socket;
  private first?: Waiting;
  private last?: Waiting;
  private readonly silence = setTimeout(() => this.onSilence(), STORE_TIMEOUT_MS).unref();
  private unsent = '';
  private parts: Buffer[] = [];
  /** Bytes to wait for before the next reply can be whole. */
  private missing = 0;
  private lastOpaque = 0;

  constructor({ host, port }: Address) {
    this.socket = connect({ host, port, noDelay: true })
      .on('data', (bytes: Buffer) => this.receive(bytes))
      .on('error', (error) => this.close(messageOf(error)))
      .on('close', () => this.close('it closed the link'));
  }

  request(command: string, key: Buffer, flags: string, value?: Buffer): Promise<MetaReply> {
    const opaque = String((this.lastOpaque = (this.lastOpaque + 1) >>> 0));
    const [token, keyFlag] = tokenOf(key);
    const length = value ? ` ${value.length}` : '';
    return this.send(`${command} ${token}${length} ${flags}${keyFlag} O${opaque}`, opaque, value);
  }

  /** For `flush_all` and `stats`. */
  command(line: string): Promise<MetaReply> {
    return this.send(line, undefined);
  }

  close(cause = 'the link was closed'): void {
    // A reset, so that the kernel does not go on sending writes that have been reported as failed.
    if (this.isOpen && this.first && !this.socket.connecting) this.socket.resetAndDestroy();
    this.isOpen = false;
    clearTimeout(this.silence);
    this.socket.destroy();
    for (; this.first; this.first = this.first.next)
      this.first.reject(new StoreDownError(`memcached: ${cause}`));
  }

  private send(line: string, opaque: string | undefined, value?: Buffer): Promise<MetaReply> {
    if (!this.isOpen) return Promise.reject(new StoreDownError('memcached: the link is closed'));
    if (!this.first) this.silence.refresh();
    if (!this.unsent) process.nextTick(this.flush);
    this.unsent += `${line}\r\n`;
    if (value && value.length > MAX_INLINE_BYTES) {
      this.flush();
      this.socket.write(value);
      this.unsent = '\r\n';
    } else if (value) this.unsent += `${value.toString('latin1')}\r\n`;
    return new Promise((resolve, reject) => {
      const request = { opaque, flags: {}, resolve, reject, next: undefined };
      if (this.first && this.last) this.last.next = request;
      this.first ??= request;
      this.last = request;
    });
  }

  private readonly flush = (): void => {
    if (this.isOpen) this.socket.write(this.unsent, 'latin1');
    this.unsent = '';
  };

  /** It reads once more first, since the pause may have been our own. */
  private onSilence(): void {
    const { first, socket } = this;
    const { bytesRead } = socket;
    if (first) setImmediate(() => socket.bytesRead === bytesRead && this.close('no answer'));
  }

  private receive(part: Buffer): void {
    this.silence.refresh();
    this.parts.push(part);
    if ((this.missing -= part.length) > 0) return;
    const bytes = this.parts.length === 1 ? part : Buffer.concat(this.parts);
    let at = 0;
    for (let end; this.isOpen && (end = this.takeReply(bytes, at)) > at;) at = end;
    this.parts = at < bytes.length ? [bytes.subarray(at)] : [];
  }

  /** Returns where the reply ends, or 0 if it has not all come. */
  private takeReply(bytes: Buffer, start: number): number {
    const valueAt = bytes.indexOf(10, start) + 1;
    if (valueAt === 0) return bytes.length - start > MAX_LINE_BYTES ? this.giveUp(bytes, start) : 0;
    const line = bytes.toString('latin1', start, valueAt - 2);
    const words = line.split(' ');
    const [code] = words;
    const end = code === 'VA' ? valueAt + Number(words[1]) + 2 : valueAt;
    if ((this.missing = end - bytes.length) > 0) return 0;
    const request = this.first;
    if (!request) return this.giveUp(bytes, start);
    const { opaque, flags } = request;
    if (code === 'STAT' && opaque === undefined) {
      flags[words[1]] = words[2];
      return end;
    }
    if (code === 'SERVER_ERROR' || (code === 'CLIENT_ERROR' && opaque === undefined)) {
      const isFull = /too large|out of memory/.test(line);
      request.reject(new (isFull ? StoreFullError : Error)(`memcached: ${line.slice(13)}`));
    } else {
      for (let at = code === 'VA' ? 2 : 1; at < words.length; at++)
        flags[words[at][0]] = words[at].slice(1);
      // A counter's refusal echoes nothing, and before 1.6.18 nor does a miss.
      const isOurs =
        opaque === undefined
          ? line === 'OK' || line === 'END'
          : flags.O === opaque || /^(EN|NF|EX|CLIENT_ERROR cannot incr.*)$/.test(line);
      if (!isOurs || bytes[end - 2] !== 13 || bytes[end - 1] !== 10)
        return this.giveUp(bytes, start);
      const value = code === 'VA' ? bytes.subarray(valueAt, end - 2) : undefined;
      request.resolve({ code, flags, value });
    }
    this.first = request.next;
    return end;
  }

  private giveUp(bytes: Buffer, start: number): number {
    const [line] = bytes.toString('latin1', start, start + MAX_LINE_BYTES).split('\r\n');
    const cause = `it said ${quote(line)}, which answers no request; it must be version 1.6.10 or later`;
    // Not a StoreDownError, since waiting would not mend it.
    this.first?.reject(new Error(`memcached: ${cause}`));
    this.close(cause);
    return 0;
  }
}
