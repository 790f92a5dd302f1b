import { InputError, quote } from '../../common/errors.js';
import { TraceError } from '../errors.js';
import type { TraceOptions } from '../options.js';
import { hasRole, hasWord, isHostName } from './column-names.js';
import { isNumeric, wholeNumber } from './numbers.js';
import type { Table } from './table.js';

const MIN_GLOBAL_ID = 16;
/** A field with one of these in its name is about someone else than the server. */
const NOT_OURS = 'client remote peer referer referrer upstream origin user cookie';

interface KeyGuess {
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

/** Columns that have no known name, and look like the host or the query of a URL. */
function urlParts(table: Table, used: readonly number[]): Record<'hosts' | 'queries', number[]> {
  const free = unexplained(table, used).filter((column) => !hasWord(table.names[column], NOT_OURS));
  const like = (words: string, test: (cell: string) => boolean): number[] =>
    free.filter((column) => hasWord(table.names[column], words) || table.holds(column, test));
  return {
    hosts: like('host vhost domain site', isHostName),
    queries: like('query params', (cell) => /^\??[\w%.-]+=\S*$/.test(cell)),
  };
}

function named(table: Table, column: number, used: readonly number[]): KeyGuess {
  const namespaces = table.named('namespace');
  if (table.is(column, 'key')) return { key: [column], doubtful: namespaces };
  // A path or a short name may mean something else on each host. A cache's key or a UUID does not.
  const isLocal = (cell: string): boolean => cell.startsWith('/') || cell.length < MIN_GLOBAL_ID;
  const isRelative = table.holds(column, isLocal);
  const isPath = table.holds(column, (cell) => cell.startsWith('/'));
  const sites = isPath ? table.named('site') : [];
  const site = sites.filter((each) => table.varies(each)).slice(0, 1);
  const parts = isPath ? urlParts(table, used) : { hosts: [], queries: [] };
  const hosts = [...sites, ...parts.hosts, ...(isRelative ? table.named('host') : [])];
  const hasQuery = table.values(column).some((cell) => cell.includes('?'));
  const mayLackQuery = !hasQuery && (isPath || table.is(column, 'path'));
  return {
    key: [...table.named('volume'), ...site, column],
    doubtful: [
      ...namespaces,
      ...(site.length > 0 ? [] : hosts),
      ...(mayLackQuery ? [...table.named('query'), ...parts.queries] : []),
    ],
  };
}

/** An `id` may be a session's or a request's, beside a field that lists what was asked for. */
function checkNoRival(table: Table, id: number, used: readonly number[]): void {
  const rival = unexplained(table, used).find((column) =>
    hasWord(table.names[column], 'ids key keys hashes blocks pages objects urls items'),
  );
  if (rival === undefined) return;
  throw new TraceError(
    `the key may be ${table.label(id)} or ${table.label(rival)}; name it with --key-column`,
    ['--key-column', table.flagValue(rival)],
  );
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
    if (table.is(column, 'id')) checkNoRival(table, column, used);
    return (isPosition ? placed : named)(table, column, [...used, column]);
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
