import { InputError, quote } from '../../common/errors.js';
import type { TraceOptions } from '../options.js';
import { isOperation } from './operations.js';
import { isNumeric, MAX_TITLE_ROWS, mostly, type SampleRow, type TextSample } from './sample.js';

/** Header names, as `normalName` leaves them. A key name in an earlier group wins. */
const KEY_NAMES = [
  ['key', 'keys', 'cachekey'],
  [
    'objid',
    'objectid',
    'object',
    'itemid',
    'item',
    'lbn',
    'lba',
    'block',
    'blockid',
    'page',
    'url',
  ],
  ['id', 'offset', 'address'],
];
const VOLUME_NAMES = [
  'volume',
  'volumeid',
  'vol',
  'disk',
  'disknumber',
  'device',
  'deviceid',
  'asu',
];
const OPERATION_NAMES = ['op', 'operation', 'opcode', 'command', 'cmd', 'type', 'rw'];
const WEIGHT_NAMES = ['size', 'objsize', 'objectsize', 'valuesize', 'bytes', 'length', 'weight'];

/** What each column of a CSV trace means. -1 stands for a column that is not there. */
export interface Columns {
  header?: SampleRow;
  /** The fields that a row has. */
  width: number;
  key: number[];
  operation: number;
  weight: number;
  repeat: number;
}

export function normalName(cell: string): string {
  return cell.toLowerCase().replace(/[\s_-]/g, '');
}

export function isKeyName(cell: string): boolean {
  return KEY_NAMES.some((group) => group.includes(normalName(cell)));
}

function usualWidth(rows: readonly SampleRow[]): number {
  return rows.map((row) => row.fields).sort((a, b) => a - b)[rows.length >> 1];
}

/** The header row. Whatever stands above it is a title. */
export function findHeader(sample: TextSample, options: TraceOptions): SampleRow | undefined {
  if (options.header === false) return undefined;
  const named = (options.keyColumns ?? [])
    .filter((column) => !/^\d+$/.test(column))
    .map(normalName);
  const top = sample.rows.slice(0, MAX_TITLE_ROWS);
  const dataStart = top.findIndex(({ cells }) => cells.some(isNumeric));
  const wordy = dataStart < 0 ? top : top.slice(0, dataStart);
  const namesKey = ({ cells }: SampleRow): boolean =>
    cells.some((cell) => (named.length > 0 ? named.includes(normalName(cell)) : isKeyName(cell)));
  const header = top.find((row) => namesKey(row) && !isNumeric(row.cells[0]));
  if (header && !top.slice(0, top.indexOf(header)).some((row) => isNumeric(row.cells[0])))
    return header;
  if (dataStart > 0) return wordy.at(-1);
  return options.header ? top.at(0) : undefined;
}

function chosenColumn(column: string, names: string[], width: number): number {
  const index = /^\d+$/.test(column) ? Number(column) - 1 : names.indexOf(normalName(column));
  if (index >= 0 && index < width) return index;
  const choices = names.length > 0 ? `${quote(names.join(', '))} or ` : '';
  throw new InputError(`no column ${quote(column)}; --key-column takes ${choices}1 to ${width}`);
}

function guessKeyColumns(names: string[], rows: SampleRow[]): number[] {
  const matching = (group: string[]): number[] =>
    names.flatMap((name, index) => (group.includes(name) ? [index] : []));
  const candidates = KEY_NAMES.map(matching).find((found) => found.length > 0) ?? [];
  if (candidates.length === 1) {
    const isWholeKey = KEY_NAMES[0].includes(names[candidates[0]]);
    return isWholeKey ? candidates : [...matching(VOLUME_NAMES), ...candidates];
  }
  if (names.length <= 1 && rows.every(({ cells }) => cells.length === 1)) return [0];
  const problem = names.length > 0 ? `among ${quote(names.join(', '))}` : 'without a header';
  throw new InputError(
    `cannot tell the key column ${problem}; name or number it with --key-column`,
  );
}

export function resolveColumns(sample: TextSample, options: TraceOptions): Columns {
  const header = findHeader(sample, options);
  const names = header?.cells.map(normalName) ?? [];
  const rows = sample.rows.filter(({ line }) => line > (header?.line ?? 0));
  if (!header && rows.length === 0)
    return { width: 1, key: [0], operation: -1, weight: -1, repeat: -1 };
  const width = header ? names.length : usualWidth(rows);
  const key = options.keyColumns?.map((column) => chosenColumn(column, names, width));
  const firstNamed = (group: string[], holds: (cell: string) => boolean): number =>
    names.findIndex(
      (name, at) => group.includes(name) && mostly(rows, (cells) => holds(cells[at] ?? '')),
    );
  // Codes such as SCSI's 2a differ from one tracer to the next, so only words mark a write.
  const operation = firstNamed(OPERATION_NAMES, isOperation);
  const unread = names.find((name) => OPERATION_NAMES.includes(name));
  if (operation < 0 && unread && rows.length > 0) {
    options.onWarning?.(
      `column ${quote(unread)} has no words such as get or set, so every row is a read`,
    );
  }
  return {
    header,
    width,
    key: key ?? guessKeyColumns(names, rows),
    operation,
    weight: firstNamed(WEIGHT_NAMES, (cell) => /^\d+(\.0+)?$/.test(cell)),
    repeat: names.indexOf('opcount'),
  };
}
