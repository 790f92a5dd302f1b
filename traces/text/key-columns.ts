import { InputError, quote } from '../../common/errors.js';
import type { TraceOptions } from '../options.js';
import { hasRole } from './column-names.js';
import { isNumeric, wholeNumber } from './numbers.js';
import type { Table } from './table.js';

const MIN_GLOBAL_ID = 16;

export interface KeyGuess {
  key: number[];
  /** Columns that may belong to the key. The guess holds only while they do not vary. */
  doubtful: number[];
}

function neverRepeats(table: Table, column: number): boolean {
  const values = table.values(column);
  return values.length > 1 && new Set(values).size === values.length;
}

function rises(table: Table, column: number): boolean {
  const numbers = table.values(column).map(Number);
  return numbers.length > 2 && numbers.every((value, at) => at === 0 || value > numbers[at - 1]);
}

function unexplained(table: Table, used: readonly number[]): number[] {
  return table.columns.filter(
    (column) => !used.includes(column) && !hasRole(table.names[column] ?? ''),
  );
}

/** An `id` may be a row's or a request's, rather than an object's. */
function mayNumberRows(table: Table, column: number, used: readonly number[]): boolean {
  if (table.width === 1 || !neverRepeats(table, column)) return false;
  const hasRival = table.named('path').length + unexplained(table, used).length > 0;
  return hasRival || rises(table, column);
}

/** A block's number or an offset means nothing without the disk or the file that it is in. */
function placed(table: Table, position: number, used: readonly number[]): KeyGuess {
  const containers = table.named('host', 'volume', 'namespace', 'object', 'path');
  const isMeasurement = (column: number): boolean =>
    table.names[column] === '' ||
    table.holds(column, (cell) => isNumeric(cell) && Number.isNaN(wholeNumber(cell, false)));
  const ids = table.named('id').filter((column) => !neverRepeats(table, column));
  const doubtful = [...ids, ...unexplained(table, used).filter((column) => !isMeasurement(column))];
  return { key: [...containers, position], doubtful };
}

function named(table: Table, column: number): KeyGuess {
  // A path or a short name may mean something else on each host. A cache's key or a UUID does not.
  const isLocal = (cell: string): boolean => cell.startsWith('/') || cell.length < MIN_GLOBAL_ID;
  const isRelative = !table.is(column, 'key') && table.holds(column, isLocal);
  return {
    key: [...(table.is(column, 'key') ? [] : table.named('volume')), column],
    doubtful: [
      ...table.named('namespace'),
      ...(table.is(column, 'path') ? table.named('query') : []),
      ...(isRelative ? table.named('host') : []),
    ],
  };
}

function candidatesIn(table: Table, used: readonly number[]): number[] {
  const ids = table.named('id').filter((column) => !mayNumberRows(table, column, used));
  const [blocks, objects] = [table.named('block'), table.named('object')];
  const groups = [
    table.named('key'),
    [...objects, ...blocks].length > 1 ? [...objects, ...blocks] : blocks,
    table.named('offset'),
    objects,
    [...table.named('path'), ...ids],
  ];
  return groups.find((group) => group.length > 0) ?? [];
}

/** @param used Columns that are known to mean something else. */
export function guessKey(table: Table, used: readonly number[], options: TraceOptions): KeyGuess {
  const candidates = options.offsetColumn
    ? [table.chosen(options.offsetColumn, '--offset-column')]
    : candidatesIn(table, used);
  if (candidates.length === 1) {
    const [column] = candidates;
    const isNumber = table.holds(column, (cell) => /^([\d,. ]+|0x[\da-f]+)$/i.test(cell));
    const isPosition = options.offsetColumn ?? (table.is(column, 'block', 'offset') && isNumber);
    return isPosition ? placed(table, column, [...used, column]) : named(table, column);
  }
  const rest = table.columns.filter((column) => !used.includes(column));
  if (rest.length === 1 && (table.names.length === 0 || table.width === 1))
    return { key: rest, doubtful: [] };
  throw new InputError(
    table.names.length > 0
      ? `cannot tell the key column among ${quote(table.names.join(', '))}; name or number it with --key-column`
      : 'cannot tell the key column without a header; number it with --key-column, or pass --format text if each line is one key',
  );
}
