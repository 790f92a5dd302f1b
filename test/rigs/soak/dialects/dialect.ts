import type { Unanswered, WriteKind, WriteOutcome } from '../operations.js';

export interface Reply {
  /** A line's first word, or a packet's status. `VALUE` and `SERVER_ERROR` stand for their like. */
  code: string;
  /** In bytes. */
  length: number;
  key?: string;
  value?: string;
  cas?: bigint;
}

export interface Change {
  kind: WriteKind | 'cas';
  key: string;
  value: string;
  isQuiet?: boolean;
  cas?: bigint;
}

type Outcomes = Partial<Record<string, Exclude<WriteOutcome, Unanswered>>>;

/** One of memcached's protocols, as a client speaks it. Bytes are Latin-1 text. */
export interface Dialect {
  name: string;
  get(keys: readonly string[], wantsCas: boolean): string;
  write(change: Change): string;
  incr(key: string, step: bigint): string;
  /** A request that the gateway answers by itself. */
  ping: string;
  /** The first reply, if it has all come. A sum is a `VALUE`. */
  parse(unread: string): Reply | undefined;
  /** Without `end`, each key of a get has a reply of its own. */
  codes: { pong: string; miss?: string; end?: string; noCounter: string };
  /** By kind and code. */
  outcomes: Record<Change['kind'], Outcomes>;
  /** What it means that a quiet write has no reply. */
  silence: 'noreply' | 'acknowledged';
}

/** A line, and the block after it if `bytesAfter` finds a length among its words. */
export function parseLine(
  unread: string,
  bytesAfter: (words: string[]) => string | false,
): { words: string[]; length: number; value?: string } | undefined {
  const end = unread.indexOf('\r\n');
  if (end < 0) return undefined;
  const words = unread.slice(0, end).split(' ');
  const bytes = bytesAfter(words);
  if (!bytes) return { words, length: end + 2 };
  const length = end + Number(bytes) + 4;
  return unread.length < length
    ? undefined
    : { words, length, value: unread.slice(end + 2, length - 2) };
}
