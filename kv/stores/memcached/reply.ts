import { numberIn } from '../../../common/bytes.js';

/** It has 64 bits, but is seldom too large for a number. It is 0 if memcached runs with -C. */
export type Cas = number | bigint;

/** A reply's line in the meta protocol. A field that it does not have is NaN, undefined or false. */
export interface MetaReply {
  code: string;
  opaque: number;
  cas: Cas | undefined;
  flags: number;
  secondsLeft: number;
  size: number;
  /** This request has claimed the item's refresh. */
  hasWon: boolean;
  /** An earlier one did. */
  isClaimed: boolean;
  isStale: boolean;
  value: Buffer | undefined;
  /** What `stats` gave. */
  statistics?: Partial<Record<string, string>>;
}

const SPACE = 0x20;
const CODES = new Map(
  ['VA', 'HD', 'EN', 'NF', 'NS', 'EX'].map((code) => [Buffer.from(code).readUInt16BE(), code]),
);

export function emptyReply(code: string): MetaReply {
  return {
    code,
    opaque: NaN,
    cas: undefined,
    flags: NaN,
    secondsLeft: NaN,
    size: NaN,
    hasWon: false,
    isClaimed: false,
    isStale: false,
    value: undefined,
  };
}

function casIn(bytes: Buffer, start: number, end: number): Cas {
  const cas = numberIn(bytes, start, end);
  return cas > Number.MAX_SAFE_INTEGER ? BigInt(bytes.toString('latin1', start, end)) : cas;
}

/** Reads `bytes[start, end)` in place. Undefined if it is no meta reply. */
export function parseReply(bytes: Buffer, start: number, end: number): MetaReply | undefined {
  const code = CODES.get((bytes[start] << 8) | bytes[start + 1]);
  if (!code || (start + 2 < end && bytes[start + 2] !== SPACE)) return undefined;
  const reply = emptyReply(code);
  for (let at = start + 3, next = at; at < end; at = ++next) {
    while (next < end && bytes[next] !== SPACE) next++;
    const letter = String.fromCharCode(bytes[at]);
    if (code === 'VA' && at === start + 3) reply.size = numberIn(bytes, at, next);
    else if (letter === 'O') reply.opaque = numberIn(bytes, at + 1, next);
    else if (letter === 'c') reply.cas = casIn(bytes, at + 1, next);
    else if (letter === 'f') reply.flags = numberIn(bytes, at + 1, next);
    else if (letter === 't') reply.secondsLeft = numberIn(bytes, at + 1, next);
    else if (letter === 's') reply.size = numberIn(bytes, at + 1, next);
    else if (letter === 'W') reply.hasWon = true;
    else if (letter === 'Z') reply.isClaimed = true;
    else if (letter === 'X') reply.isStale = true;
  }
  return code === 'VA' && !(reply.size >= 0) ? undefined : reply;
}
