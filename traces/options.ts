import { InputError } from '../common/errors.js';
import { checkInteger, checkNumber } from '../common/numbers.js';
import { checkEveryOption } from '../common/arguments.js';

export const CAPTURE_KEYS = ['source', 'destination', 'pair', 'five-tuple', 'command'] as const;
export type CaptureKey = (typeof CAPTURE_KEYS)[number];

export interface TraceOptions {
  /** Overrides detection. */
  format?: string;
  /** What identifies a packet's request. The default is the outermost source address, or for a cache's traffic its commands. */
  key?: CaptureKey;
  /** A regular expression for a log's lines, with groups named `key`, `request`, `host`, `query`, `op`, `size` or `offset`. */
  pattern?: string;
  /** A table's columns that together form the key: header names, or numbers from 1. */
  keyColumns?: readonly string[];
  /** The column that tells reads from writes, or `none`. */
  opColumn?: string;
  /** The values of that column that are writes. All others are then reads. */
  writeOps?: readonly string[];
  /** The column of byte offsets, where its name does not say so. */
  offsetColumn?: string;
  /** The column of sizes in bytes, or `none`. */
  sizeColumn?: string;
  /** A row with an offset and a size is a request for each block that it touches. The default is 4,096. */
  blockSize?: number;
  /** One character, or `tab` or `space`. */
  delimiter?: string;
  /** Whether a text or CSV trace starts with a header row. */
  header?: boolean;
  /** Whether lines that start with `#` are comments. By default, a doubtful one is an error. */
  comments?: boolean;
  /** Lines to pass over at the top of a text trace. */
  skipLines?: number;
  /** The files to read in a tar archive: a name or a path, in which `*` matches anything. */
  member?: string;
  /** Stop after this many reads and writes. */
  limit?: number;
  /** Keep this share of the keys, with all their requests. */
  sample?: number;
  /** Also read each request's time and TTL. A trace without them is refused. */
  expiry?: boolean;
  /** Keep what comes before a cut-off tail, with a warning, instead of failing. */
  allowTruncated?: boolean;
  /** Seeds `sample`, and generators that name no seed of their own. */
  seed?: number;
  onWarning?: (message: string) => void;
  /** Gets a line that says how the trace is read: its format, and where the key, operation and size are. */
  onReading?: (line: string) => void;
}

/** The options that only some formats have a use for. */
export const COLUMN_FLAGS = {
  keyColumns: '--key-column',
  opColumn: '--op-column',
  writeOps: '--write-op',
  offsetColumn: '--offset-column',
  sizeColumn: '--size-column',
  blockSize: '--block-size',
} as const;
export type ColumnOption = keyof typeof COLUMN_FLAGS;

export function checkTraceOptions(options: TraceOptions): void {
  checkEveryOption(options, {
    format: 'string',
    key: 'string',
    pattern: 'string',
    keyColumns: 'list of strings or numbers',
    opColumn: 'string',
    writeOps: 'list of strings or numbers',
    offsetColumn: 'string',
    sizeColumn: 'string',
    delimiter: 'string',
    header: 'boolean',
    comments: 'boolean',
    member: 'string',
    blockSize: 'number',
    skipLines: 'number',
    limit: 'number',
    sample: 'number',
    seed: 'number',
    expiry: 'boolean',
    allowTruncated: 'boolean',
    onWarning: 'function',
    onReading: 'function',
  });
  const { key, keyColumns, limit, sample, blockSize, skipLines, seed } = options;
  checkInteger(skipLines ?? 0, 'the lines to skip', { min: 0, max: Number.MAX_SAFE_INTEGER });
  checkInteger(seed ?? 0, 'the seed', { min: 0, max: Number.MAX_SAFE_INTEGER });
  checkInteger(limit ?? 1, 'the limit', { min: 1, max: Number.MAX_SAFE_INTEGER });
  checkNumber(sample ?? 1, 'the sample', { min: 1e-9, max: 1 });
  checkInteger(blockSize ?? 1, 'the block size', { min: 1, max: 2 ** 30 });
  if (options.pattern !== undefined && (options.format ?? 'pattern') !== 'pattern')
    throw new InputError('--pattern is a format of its own; leave --format out');
  if (keyColumns?.length === 0) throw new InputError('the list of key columns is empty');
  if (key !== undefined && !CAPTURE_KEYS.includes(key))
    throw new InputError(`the key must be one of ${CAPTURE_KEYS.join(', ')}`);
}
