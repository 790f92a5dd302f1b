import { quote } from '../../common/errors.js';
import type { TraceOptions } from '../options.js';
import { DELETE, type RecordBatch, WRITE } from '../record-batch.js';

export const READ = 0;
export const REMOVE = WRITE | DELETE;
/** The operation neither reads nor writes a value. */
export const SKIP = -1;

/** Gives READ, WRITE, REMOVE or SKIP for an operation's name, or undefined for an unknown one. */
export type Vocabulary = (word: string) => number | undefined;

/** Where a name has several of these words, as `getAndSet` does, the earliest group counts. */
const WORDS: [meaning: number, words: string][] = [
  [REMOVE, 'delete del remove unlink invalidate purge evict erase discard trim getdel'],
  [
    WRITE,
    'write set put post patch add replace cas append prepend incr decr update insert upsert ' +
      'store create copy mset setex setnx psetex getset incrby decrby hset hdel pwrite',
  ],
  [SKIP, 'head touch options connect trace noop nop ping stats stat flush sync fsync open close'],
  [READ, 'read get gets gat gats mget hget hgetall getex load lookup fetch select pread'],
];
const GROUPS = WORDS.map(([meaning, words]) => ({ meaning, words: words.split(' ') }));

/** Knows `GET`, `w`, blktrace's `WS`, and compounds such as `putChunk` and `REST.GET.OBJECT`. */
export const wordMeaning: Vocabulary = (name) => {
  if (/^([rw]|F?[RW]F?A?S?M?)$/.test(name)) return /w/i.test(name) ? WRITE : READ;
  if (!/^[a-z][\w.-]*$/i.test(name)) return undefined;
  const parts = name
    .replace(/(?<=[a-z])(?=[A-Z])/g, '_')
    .toLowerCase()
    .split(/[_.-]/);
  return GROUPS.find(({ words }) => parts.some((part) => words.includes(part)))?.meaning;
};

/** READ and WRITE in their 6, 10, 12 and 16-byte forms. */
export function scsiMeaning(command: number): number {
  if ([0x08, 0x28, 0xa8, 0x88].includes(command)) return READ;
  return [0x0a, 0x2a, 0xaa, 0x8a].includes(command) ? WRITE : SKIP;
}

/** The warning for a trace whose SCSI commands are not used. */
export function scsiUnused(column: string): string {
  return `${quote(column)} holds SCSI commands, but all count as reads, as in libCacheSim; --op-column ${column} tells the writes apart`;
}

/** Counts the rows that are no request, and warns of the first. */
export function skipper(options: TraceOptions): (batch: RecordBatch, operation: string) => void {
  let warned = false;
  return (batch, operation) => {
    batch.skipped++;
    if (warned) return;
    warned = true;
    options.onWarning?.(
      `operations such as ${quote(operation)} neither read nor write a value, and are skipped`,
    );
  };
}
