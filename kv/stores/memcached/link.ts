import { createHash, randomInt } from 'node:crypto';
import { connect } from 'node:net';
import type { Address } from '../../../common/address.js';
import { lineEndIn } from '../../../common/bytes.js';
import { asError, type Done } from '../../../common/done.js';
import { quote } from '../../../common/errors.js';
import { Pipeline, UNFINISHED } from '../pipeline.js';
import { StoreFullError } from '../store.js';
import { type Cas, emptyReply, type MetaReply, parseReply } from './reply.js';

const MAX_TOKEN_BYTES = 250;
const MAX_LINE_BYTES = 1024;

/** Without a key it is a whole line, such as `flush_all`, whose reply has no opaque token. */
export interface MetaRequest {
  command: string;
  key?: Buffer;
  flags?: string;
  value?: Buffer;
}

/** Yields requests one at a time, and is given each one's reply. Unlike `await`, that needs no promise. */
export type Dialogue<T> = Generator<MetaRequest, T, MetaReply>;

interface Waiting {
  opaque: number | undefined;
  done: Done<MetaReply>;
}

function isToken(key: Buffer): boolean {
  for (const byte of key)
    if (byte <= 32 && '\0\n\r '.includes(String.fromCharCode(byte))) return false;
  return key.length > 0 && key.length <= MAX_TOKEN_BYTES;
}

/** For a key that cannot stand in a command line: what does, and the flag that it needs. */
function standInFor(key: Buffer): [token: string, flag: string] {
  const base64 = key.toString('base64');
  if (base64 && base64.length <= MAX_TOKEN_BYTES) return [base64, ' b'];
  // The meta protocol has no way to write such a key.
  return [`p4squid:sha256:${createHash('sha256').update(key).digest('hex')}`, ''];
}

/** On the meta protocol. Each reply must echo its request's opaque token, or the link ends. */
export class MetaLink extends Pipeline<Waiting> {
  /** Added to CAS values, which a server that has restarted gives out again. */
  readonly epoch = randomInt(2 ** 47);
  /** What our latest plain sets left, by their keys, so that the next need not ask. */
  readonly lastCas = new Map<string, Cas | undefined>();
  private lastOpaque = 0;
  private statistics: Record<string, string> = {};

  constructor({ host, port }: Address) {
    super(connect({ host, port, noDelay: true }), 'memcached');
  }

  converse<T>(dialogue: Dialogue<T>, done: Done<T>): void {
    const resume = (reply?: MetaReply | Error): void => {
      let step: IteratorResult<MetaRequest, T | Error>;
      try {
        step = reply instanceof Error ? dialogue.throw(reply) : dialogue.next(reply as MetaReply);
      } catch (thrown) {
        step = { done: true, value: asError(thrown) };
      }
      if (step.done) done(step.value);
      else this.send(step.value, resume);
    };
    resume();
  }

  protected takeReply(bytes: Buffer, start: number): number {
    const valueAt = lineEndIn(bytes, start);
    if (valueAt === UNFINISHED)
      return bytes.length - start > MAX_LINE_BYTES ? this.giveUp(bytes, start) : UNFINISHED;
    const request = this.waiting.first;
    if (!request || bytes[valueAt - 2] !== 13) return this.giveUp(bytes, start);
    const reply = parseReply(bytes, start, valueAt - 2);
    if (!reply || request.opaque === undefined)
      return this.takeLine(bytes, start, valueAt, request);
    const end = reply.code === 'VA' ? valueAt + reply.size + 2 : valueAt;
    if (end > bytes.length) return end;
    // A counter's refusal echoes nothing, and before 1.6.18 nor does a miss.
    const isBare = valueAt === start + 4 && ['EN', 'NF', 'EX'].includes(reply.code);
    if (
      (reply.opaque !== request.opaque && !isBare) ||
      bytes[end - 2] !== 13 ||
      bytes[end - 1] !== 10
    )
      return this.giveUp(bytes, start);
    if (reply.code === 'VA') reply.value = bytes.subarray(valueAt, end - 2);
    this.waiting.shift()?.done(reply);
    return end;
  }

  private send({ command, key, flags = '', value }: MetaRequest, done: Done<MetaReply>): void {
    const opaque = key && (this.lastOpaque = (this.lastOpaque + 1) & 0x3fffffff);
    if (!this.enqueue({ opaque, done })) return;
    const outbox = this.outbox.latin1(command);
    if (key) {
      const standIn = isToken(key) ? undefined : standInFor(key);
      if (standIn) outbox.latin1(' ').latin1(standIn[0]);
      else outbox.latin1(' ').bytes(key);
      if (value) outbox.latin1(' ').decimal(value.length);
      outbox
        .latin1(' ')
        .latin1(flags)
        .latin1(standIn ? `${standIn[1]} O` : ' O')
        .decimal(this.lastOpaque);
    }
    if (value) outbox.latin1('\r\n').bytes(value);
    outbox.latin1('\r\n');
  }

  /** For what is no meta reply. */
  private takeLine(bytes: Buffer, start: number, end: number, { opaque }: Waiting): number {
    const line = bytes.toString('latin1', start, end - 2);
    const [code, name, value] = line.split(' ');
    const isClassic = opaque === undefined;
    if (isClassic && code === 'STAT') this.statistics[name] = value;
    else if (code === 'SERVER_ERROR' || (isClassic && code === 'CLIENT_ERROR')) {
      const Failure = /too large|out of memory/.test(line) ? StoreFullError : Error;
      this.waiting.shift()?.done(new Failure(`memcached: ${line.slice(13)}`));
    } else if (isClassic ? /^(OK|END)$/.test(line) : line.startsWith('CLIENT_ERROR cannot incr')) {
      const { statistics } = this;
      this.statistics = {};
      this.waiting.shift()?.done({ ...emptyReply(code), statistics });
    } else return this.giveUp(bytes, start);
    return end;
  }

  private giveUp(bytes: Buffer, start: number): number {
    const [line] = bytes.toString('latin1', start, start + MAX_LINE_BYTES).split('\r\n');
    const cause = `it said ${quote(line)}, which answers no request; it must be version 1.6.10 or later`;
    const first = this.waiting.shift();
    this.close(cause);
    // Not a StoreDownError, since waiting would not mend it.
    first?.done(new Error(`memcached: ${cause}`));
    return UNFINISHED;
  }
}
