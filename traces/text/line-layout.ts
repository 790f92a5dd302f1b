import { InputError, messageOf, quote } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { blocksTouched, DEFAULT_BLOCK_BYTES } from '../blocks.js';
import type { DescribedDecoder, TextFormat } from '../format.js';
import { LIMITS } from '../limits.js';
import type { TraceOptions } from '../options.js';
import type { Reading } from '../reading.js';
import { type RecordBatch, RUN, WRITE } from '../record-batch.js';
import { READ, SKIP, skipper, wordMeaning } from './operations.js';
import { rowDecoder } from './row-decoder.js';
import { addNamedBlockKey, addTextKey } from './row-key.js';
import { type Row, WHOLE_LINES } from './row.js';
import { mostly, type TextSample } from './sample.js';

/** What a pattern's groups may be called. `request` is a method and a URL, as in `GET /a HTTP/1.1`. */
const GROUPS = ['key', 'request', 'host', 'query', 'op', 'size', 'offset'] as const;
type Parts = Partial<Record<(typeof GROUPS)[number], string>>;

/** A log with a request on each line. */
export interface LineLayout {
  /** For an error: "an access log's entry". */
  entry: string;
  /** Its named groups are the parts of a request. */
  pattern: RegExp;
  /** Lines that do not match, and are no requests. */
  asides?: RegExp;
  /** Whether a line shows the layout, if `pattern` alone does not. */
  sign?: RegExp;
  /** What offsets and sizes count in. */
  unitBytes?: number;
  /** Names for operations, beyond the usual words. */
  operations?: [name: RegExp, meaning: number][];
  reading: Reading;
}

/** Old clients leave the protocol out, and broken ones the URL. */
const REQUEST = /^(\S*) *(.*?) *(?:(?<= )HTTP\/[\d.]+ *)?$/;

function isLogged(field = ''): boolean {
  return field !== '' && field !== '-';
}

/** Turns the parts of a line into a record. They have one character a byte, and may be empty or `-`. */
export function partsAdder(
  { unitBytes = 1, operations = [] }: Partial<LineLayout>,
  options: TraceOptions,
): (parts: Parts, row: Row, batch: RecordBatch) => void {
  const skip = skipper(options);
  const { blockSize = DEFAULT_BLOCK_BYTES } = options;
  const writes = options.writeOps?.map((word) => word.toLowerCase());
  const meaningOf = (op: string): number =>
    writes
      ? writes.includes(op.toLowerCase())
        ? WRITE
        : READ
      : (operations.find(([name]) => name.test(op))?.[1] ?? wordMeaning(op) ?? SKIP);
  return (parts, row, batch) => {
    const request = parts.request === undefined ? null : REQUEST.exec(parts.request);
    const { op = request?.[1], key = request?.[2], host = '', query = '', size, offset } = parts;
    const meaning = op === undefined ? READ : meaningOf(op);
    if (meaning === SKIP) return skip(batch, op ?? '');
    if (offset === undefined && !isLogged(key)) return skip(batch, `${op} with no key`);
    const bytesIn = (what: string, text = ''): number => {
      if (/^\d{1,16}$/.test(text) || !isLogged(text)) return unitBytes * (Number(text) || 0);
      throw row.error(`the ${what} must be a whole number, not ${quote(text)}`);
    };
    const bytes = size === undefined ? 1 : bytesIn('size', size);
    const name = `${isLogged(host) ? host : ''}${key ?? ''}`;
    if (offset === undefined) {
      const whole = isLogged(query) ? `${name}?${query.replace(/^\?/, '')}` : name;
      addTextKey(whole, Math.min(bytes, 2 ** 32 - 1), batch);
      return batch.qualify(meaning, 1);
    }
    const start = bytesIn('offset', offset);
    const blocks = blocksTouched(start, bytes, blockSize);
    if (blocks > LIMITS.runLength)
      throw row.error('the line spans too many blocks; raise --block-size');
    addNamedBlockKey(name, Math.floor(start / blockSize), blockSize, batch);
    batch.qualify(meaning | RUN, blocks);
  };
}

function hasGroup({ source }: RegExp, name: string): boolean {
  return source.includes(`(?<${name}>`);
}

/** @param check May stop at a line that fits the pattern. */
export function layoutDecoder(
  layout: LineLayout,
  { skipLines }: TextSample,
  options: TraceOptions,
  check?: (line: string, end: number, row: Row) => void,
): DescribedDecoder {
  const { entry, pattern, asides } = layout;
  const add = partsAdder(layout, options);
  const blocks = `, a request for each ${formatCount(options.blockSize ?? DEFAULT_BLOCK_BYTES)}-byte block`;
  const key = layout.reading.key + (hasGroup(pattern, 'offset') ? blocks : '');
  return rowDecoder({ ...WHOLE_LINES, skipLines }, { ...layout.reading, key }, (row, batch) => {
    const line = row.text(0, 'latin1');
    const found = pattern.exec(line);
    if (found?.groups) {
      check?.(line, found.index + found[0].length, row);
      add(found.groups, row, batch);
    } else if (!asides?.test(line))
      throw row.error(`expected ${entry} but found ${quote(row.text(0))}`);
  });
}

export function lineFormat(layout: LineLayout): TextFormat {
  const { pattern, sign } = layout;
  return {
    type: 'text',
    takes: hasGroup(pattern, 'offset') ? ['blockSize'] : [],
    detect: ({ lines }) =>
      sign
        ? lines.some(({ cells }) => sign.test(cells[0]))
        : mostly(lines, ([line]) => pattern.test(line)),
    decoder: (sample, options) => layoutDecoder(layout, sample, options),
  };
}

function usersLayout(source: string | undefined): LineLayout {
  if (source === undefined) throw new InputError('--format pattern needs --pattern');
  let pattern: RegExp;
  try {
    // Lines are matched a byte at a time.
    pattern = new RegExp(Buffer.from(source).toString('latin1'));
  } catch (error) {
    throw new InputError(`--pattern: ${messageOf(error)}; name a group as in (?<key>\\S+)`);
  }
  const names = Object.keys(new RegExp(`${pattern.source}|`).exec('')?.groups ?? {});
  const stray = names.find((name) => !(GROUPS as readonly string[]).includes(name));
  if (stray)
    throw new InputError(`--pattern has a group ${quote(stray)}; use ${GROUPS.join(', ')}`);
  const named = (...wanted: string[]): string | undefined =>
    wanted
      .filter((name) => names.includes(name))
      .map(quote)
      .join(' + ') || undefined;
  if (!named('key', 'request', 'offset'))
    throw new InputError(
      '--pattern needs a group named key, request or offset, as in (?<key>\\S+)',
    );
  const reading = {
    key: named('host', 'key', 'request', 'query', 'offset') ?? '',
    operation: named('op') ?? named('request'),
    size: named('size'),
  };
  return { entry: 'a line that fits --pattern', pattern, reading };
}

/** A layout of the user's own. */
export const usersPattern: TextFormat = {
  type: 'text',
  takes: ['blockSize', 'writeOps'],
  detect: () => false,
  decoder: (sample, options) => layoutDecoder(usersLayout(options.pattern), sample, options),
};
