import { TraceError } from '../errors.js';
import type { TraceOptions } from '../options.js';
import { hasWord, normalName } from './column-names.js';
import { isUnknown } from './numbers.js';
import { NO_COLUMN, type Table } from './table.js';

/** Whose size a column gives, by its name. The lowest is the one that a cache would hold. */
const [VALUE, UNSAID, OTHER] = [0, 1, 2];

function holdsSizes(table: Table, column: number): boolean {
  const isSize = (cell: string): boolean => /^[+-]?\d/.test(cell);
  return (
    table.values(column).some(isSize) &&
    table.holds(column, (cell) => isSize(cell) || isUnknown(cell))
  );
}

function ownerOf(table: Table, column: number): number {
  const name = table.names[column];
  // A disk's request is as large as its data, and a web server's is not.
  const isWeb = table
    .named('object', 'path')
    .some((each) => table.holds(each, (cell) => /^(\/|https?:)/.test(cell)));
  const isOfWeb = isWeb && table.named('offset', 'block').length === 0;
  if (hasWord(name, `key header headers${isOfWeb ? ' request req received in' : ''}`)) return OTHER;
  return hasWord(name, 'value object obj response resp sent reply out') ? VALUE : UNSAID;
}

function differ({ rows }: Table, one: number, other: number): boolean {
  return rows.some(({ cells }) => cells[one] !== cells[other]);
}

export function findSize(table: Table, options: TraceOptions): number {
  if (options.sizeColumn === 'none') return NO_COLUMN;
  if (options.sizeColumn !== undefined) return table.chosen(options.sizeColumn, '--size-column');
  const named = [...table.named('size'), ...table.named('otherSize')];
  const hinted = table.columns.filter((column) =>
    hasWord(table.names[column] ?? '', 'size bytes length len'),
  );
  const owner = (column: number): number => ownerOf(table, column);
  const candidates = [...new Set([...named, ...hinted])].filter(
    (column) => holdsSizes(table, column) && owner(column) !== OTHER,
  );
  const [found, likeliest] = [candidates.at(0), candidates.find((each) => owner(each) === VALUE)];
  if (found === undefined || !named.includes(found)) {
    const unused = likeliest ?? found ?? named.at(0);
    if (unused !== undefined && table.rows.length > 0)
      options.onWarning?.(
        holdsSizes(table, unused)
          ? `${table.label(unused)} is not taken for the value’s size; --size-column ${table.flagValue(unused)} takes it`
          : `${table.label(unused)} holds no numbers, so it is not used as the size`,
      );
    return NO_COLUMN;
  }
  const isTwin = (column: number): boolean =>
    normalName(table.names[column]) === normalName(table.names[found]);
  const rival = candidates.find(
    (column) =>
      differ(table, column, found) &&
      (owner(column) < owner(found) || (owner(column) === owner(found) && isTwin(column))),
  );
  if (rival === undefined) return found;
  throw new TraceError(
    `the size may be ${table.label(found)} or ${table.label(rival)}; name it with --size-column`,
    ['--size-column', table.flagValue(rival)],
  );
}
