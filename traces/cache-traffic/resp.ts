import { Fifo } from '../../common/fifo.js';
import { Detail, WRITE } from '../record-batch.js';
import { READ, SKIP } from '../text/operations.js';
import { argumentMeanings, inDatabase, isKeyed, readDetails } from '../text/redis-commands.js';
import { answer, type Request } from './pending-requests.js';
import type { Dialogue, Protocol, RequestLog } from './protocol.js';
import { LINE, type Parser, pass, take } from './stream-reader.js';

/** Redis's protocol, versions 2 and 3. */

const REQUEST = /^\*\d{1,7}\r\n\$\d\d?\r\n([a-z][a-z._]+)\r\n/gim;
/** Commands with no key's value, by which a connection can be known as well. */
const OTHERS =
  /^(ping|echo|hello|auth|select|client|info|command|config|cluster|readonly|asking|multi|exec|watch|eval(sha)?|script|exists|p?expire(at)?|p?ttl|type|scan|publish|p?subscribe)$/;
const INLINE = /^[a-z]+( |$)/i;
const MOST_ARGUMENTS = 2 ** 20;
const MOST_KEY_BYTES = 2 ** 16;
const MOST_DEPTH = 32;
/** For the commands that store a whole string: how many arguments after its key the value is. */
const VALUE_AFTER = new Map([
  ...['set', 'setnx', 'getset', 'mset', 'msetnx'].map((name) => [name, 1] as const),
  ...['setex', 'psetex'].map((name) => [name, 2] as const),
]);
/** By a reply's first byte. */
const STRINGS = '$=!';
const PAIRS = '%|';
const LISTS = '*~>%|';
const SCALARS = '+-:,#(_';

/** What a reply is for. */
interface Awaited {
  reads: Request[];
  /** What each element is for, in the reply to MGET or EXEC. */
  parts?: Awaited[];
}

const NOTHING: Awaited = { reads: [] };

function numberIn(line: string): number {
  return /^.(-1|\d{1,10})$/.test(line) ? Number(line.slice(1)) : NaN;
}

function settle({ reads, parts = [] }: Awaited): void {
  for (const read of reads) read.state = 'settled';
  parts.forEach(settle);
}

class RespDialogue implements Dialogue {
  private readonly awaited = new Fifo<Awaited>();
  private database = '0';
  /** Since MULTI. */
  private queued?: Awaited[];
  /** That of the reply which is being read. */
  private current = NOTHING;

  constructor(private readonly log: RequestLog) {}

  get waiting(): number {
    return this.awaited.length + (this.queued?.length ?? 0);
  }

  abandon(): void {
    for (let awaited; (awaited = this.awaited.shift());) settle(awaited);
    settle({ reads: [], parts: [this.current, ...(this.queued ?? [])] });
    [this.current, this.queued] = [NOTHING, undefined];
  }

  *requests(): Parser {
    for (;;) {
      const line = yield LINE;
      const count = line.startsWith('*') ? numberIn(line) : NaN;
      if (count >= 1 && count <= MOST_ARGUMENTS) {
        if (!(yield* this.command(count - 1))) return;
      } else if (INLINE.test(line)) {
        this.log.skip();
        this.awaited.push(NOTHING);
      } else if (line !== '') return;
    }
  }

  *replies(): Parser {
    for (;;) {
      const line = yield LINE;
      // A push, or an attribute, answers nothing.
      this.current = /^[>|]/.test(line) ? NOTHING : (this.awaited.shift() ?? NOTHING);
      if (Number.isNaN(yield* this.value(line, this.current, 0))) return;
    }
  }

  /** Each key is logged as soon as it is known, since the capture may lack the rest. */
  private *command(count: number): Parser<boolean> {
    const { log, queued } = this;
    const nameBytes = numberIn(yield LINE);
    if (!(nameBytes > 0 && nameBytes < 100)) return false;
    const name = (yield take(nameBytes + 2)).slice(0, -2).toLowerCase();
    const meanings = argumentMeanings(name, count);
    const details = readDetails(name, count) | (queued ? Detail.Passes : 0);
    const awaited: Awaited = { reads: [], parts: name === 'mget' ? [] : undefined };
    this.expect(name, awaited);
    if (meanings.length === 0) log.skip();
    const valueAfter = VALUE_AFTER.get(name);
    const isBare = valueAfter === 1 && (name !== 'set' || count === 2);
    let stored: { key: string; valueAt: number } | undefined;
    for (let at = 0; at < count; at++) {
      const line = yield LINE;
      const bytes = line.startsWith('$') ? numberIn(line) : NaN;
      if (!(bytes >= 0)) return false;
      if (stored?.valueAt === at) log.write(stored.key, WRITE, bytes, isBare ? Detail.Bare : 0);
      const meaning = meanings.at(at) ?? SKIP;
      if ((meaning === SKIP && name !== 'select') || bytes > MOST_KEY_BYTES) {
        yield pass(bytes + 2);
        continue;
      }
      const word = (yield take(bytes + 2)).slice(0, -2);
      const key = inDatabase(this.database, word);
      if (name === 'select') this.database = /^\d{1,9}$/.test(word) ? word : this.database;
      else if (valueAfter) stored = { key, valueAt: at + valueAfter };
      else if (meaning !== READ) log.write(key, meaning, 0, meaning === WRITE ? Detail.Unsized : 0);
      else if (awaited.parts) awaited.parts.push({ reads: [log.read(key, details)] });
      else awaited.reads.push(log.read(key, details));
    }
    return true;
  }

  private expect(name: string, awaited: Awaited): void {
    const { queued } = this;
    if (name === 'exec' || name === 'discard') {
      this.awaited.push({ reads: [], parts: queued });
      this.queued = undefined;
      return;
    }
    queued?.push(awaited);
    this.awaited.push(queued ? NOTHING : awaited);
    if (name === 'multi') this.queued ??= [];
  }

  /** Returns the bytes of the strings in it, or NaN if it is no value. */
  private *value(line: string, awaited: Awaited, depth: number): Parser<number> {
    const kind = line.at(0) ?? ' ';
    const length = SCALARS.includes(kind) ? 0 : numberIn(line);
    const isString = STRINGS.includes(kind) && length >= 0;
    const isKnown = (STRINGS + LISTS + SCALARS).includes(kind);
    if (!isKnown || Number.isNaN(length) || depth > MOST_DEPTH) return NaN;
    let bytes = isString ? length : 0;
    const elements = LISTS.includes(kind) ? (PAIRS.includes(kind) ? 2 : 1) * length : 0;
    for (let at = 0; at < elements && bytes >= 0; at++)
      bytes += yield* this.value(yield LINE, awaited.parts?.at(at) ?? NOTHING, depth + 1);
    if (Number.isNaN(bytes)) return NaN;
    for (const read of awaited.reads) {
      if (line.startsWith('-WRONGTYPE')) read.details |= Detail.Passes;
      else if (kind !== '-' && kind !== '!')
        answer(read, kind === '_' || length < 0 ? undefined : bytes);
    }
    settle(awaited);
    if (isString) yield pass(length + 2);
    return bytes;
  }
}

export const resp: Protocol = {
  scheme: 'redis',
  // A reply can be a list of strings too, so the first must be a command.
  findRequest(text) {
    for (const { 1: word, index } of text.matchAll(REQUEST))
      if (isKeyed(word.toLowerCase()) || OTHERS.test(word.toLowerCase())) return index;
    return -1;
  },
  open: (log) => new RespDialogue(log),
};
