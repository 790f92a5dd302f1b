import { createHash } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import type { Address } from '../../../common/address.js';
import { messageOf, quote } from '../../../common/errors.js';
import { STORE_TIMEOUT_MS, StoreFullError } from '../store.js';
import type { Link } from '../redialer.js';

const MAX_TOKEN_BYTES = 250;
const MAX_LINE_BYTES = 1024;

export interface MetaReply {
  code: string;
  /** By their letters. */
  flags: Partial<Record<string, string>>;
  value?: Buffer;
}

interface Waiting {
  opaque: string | undefined;
  resolve(reply: MetaReply): void;
  reject(error: Error): void;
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
  private readonly socket: Socket;
  private readonly waiting = new Set<Waiting>();
  private readonly silence = setTimeout(() => this.onSilence(), STORE_TIMEOUT_MS).unref();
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
    const line = `${command} ${token}${length} ${flags}${keyFlag} O${opaque}`;
    return this.send(line, opaque, value);
  }

  /** Its reply has no place for a token. */
  flushAll(): Promise<MetaReply> {
    return this.send('flush_all', undefined);
  }

  close(cause = 'the link was closed'): void {
    this.isOpen = false;
    clearTimeout(this.silence);
    this.socket.destroy();
    for (const request of this.waiting) request.reject(new Error(`memcached: ${cause}`));
    this.waiting.clear();
  }

  private send(line: string, opaque: string | undefined, value?: Buffer): Promise<MetaReply> {
    if (!this.isOpen) return Promise.reject(new Error('memcached: the link is closed'));
    const { socket } = this;
    if (this.waiting.size === 0) this.silence.refresh();
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(`${line}\r\n`, 'latin1');
    if (value) {
      socket.write(value);
      socket.write('\r\n');
    }
    return new Promise((resolve, reject) => this.waiting.add({ opaque, resolve, reject }));
  }

  private onSilence(): void {
    if (this.waiting.size > 0) this.close('no answer');
  }

  private receive(part: Buffer): void {
    this.silence.refresh();
    this.parts.push(part);
    if ((this.missing -= part.length) > 0) return;
    let bytes = this.parts.length === 1 ? part : Buffer.concat(this.parts);
    for (let used; this.isOpen && (used = this.takeReply(bytes)) > 0;) bytes = bytes.subarray(used);
    this.parts = bytes.length > 0 ? [bytes] : [];
  }

  /** Returns the bytes that it used, or 0. */
  private takeReply(bytes: Buffer): number {
    const lineEnd = bytes.indexOf('\r\n');
    if (lineEnd < 0) return bytes.length > MAX_LINE_BYTES ? this.giveUp(bytes) : 0;
    const line = bytes.toString('latin1', 0, lineEnd);
    const [code, ...words] = line.split(' ');
    const valueAt = lineEnd + 2;
    const end = code === 'VA' ? valueAt + Number(words.shift()) + 2 : valueAt;
    if ((this.missing = end - bytes.length) > 0) return 0;
    const request = this.waiting.values().next().value;
    if (!request) return this.giveUp(bytes);
    if (code === 'SERVER_ERROR' || (code === 'CLIENT_ERROR' && request.opaque === undefined)) {
      const isFull = /too large|out of memory/.test(line);
      request.reject(new (isFull ? StoreFullError : Error)(`memcached: ${words.join(' ')}`));
    } else {
      const flags = Object.fromEntries(words.map((word) => [word[0], word.slice(1)]));
      // Before 1.6.18, a miss echoes nothing.
      const isOurs =
        request.opaque === undefined ? line === 'OK' : flags.O === request.opaque || line === 'EN';
      if (!isOurs || bytes.toString('latin1', end - 2, end) !== '\r\n') return this.giveUp(bytes);
      const value = code === 'VA' ? Buffer.from(bytes.subarray(valueAt, end - 2)) : undefined;
      request.resolve({ code, flags, value });
    }
    this.waiting.delete(request);
    return end;
  }

  private giveUp(bytes: Buffer): number {
    const [line] = bytes.toString('latin1', 0, MAX_LINE_BYTES).split('\r\n');
    this.close(
      `it said ${quote(line)}, which answers no request; it must be version 1.6.10 or later`,
    );
    return 0;
  }
}
