import type { TraceOptions } from '../options.js';
import { hasRole, KEY_ROLES, normalName } from './column-names.js';
import { isNumeric } from './numbers.js';
import { wordMeaning } from './operations.js';
import { MAX_TITLE_ROWS, type SampleRow, type TextSample } from './sample.js';

export function usualWidth(rows: readonly SampleRow[]): number {
  return rows.map((row) => row.fields).sort((a, b) => a - b)[rows.length >> 1] ?? 1;
}

/** `# time, object, size`, or a log's `#Fields: date time`, above the first row. */
function commentedHeader({ rows, commentRows }: TextSample): SampleRow | undefined {
  const width = usualWidth(rows);
  if (width < 2) return undefined;
  const candidates = commentRows
    .filter(({ line }) => line < rows[0].line)
    .map(({ line, cells }) => {
      const names = (cells.length === 1 ? cells[0].split(/\s+/) : cells)
        .map((cell, at) => (at === 0 ? cell.replace(/^#+\s*(fields:?\s*)?/i, '') : cell))
        .filter((cell, at, all) => all.length - at <= width || !/^(fields:?)?$/i.test(cell));
      return { line, cells: names, fields: names.length };
    });
  return candidates.findLast(
    ({ cells }) =>
      cells.length === width && !cells.some(isNumeric) && cells.some((cell) => hasRole(cell)),
  );
}

/** In `get key`, `key` is no column's name. A column may be called `write`, but then no operation is below it. */
function isCommand(row: SampleRow, rows: readonly SampleRow[]): boolean {
  const isOperation = (cell = ''): boolean =>
    /^[a-z.]+$/i.test(cell) && wordMeaning(cell) !== undefined;
  const next = rows.find(({ line }) => line > row.line);
  return row.cells.some(
    (cell, at) => isOperation(cell) && isOperation(next ? next.cells[at] : cell),
  );
}

/** The header row. Whatever stands above it is a title. */
export function findHeader(sample: TextSample, options: TraceOptions): SampleRow | undefined {
  if (options.header === false) return undefined;
  const { keyColumns = [], opColumn = [], sizeColumn = [], offsetColumn = [] } = options;
  const given = [keyColumns, opColumn, sizeColumn, offsetColumn]
    .flat()
    .filter((column) => !/^(\d+|none)$/.test(column))
    .map(normalName);
  const top = sample.rows.slice(0, MAX_TITLE_ROWS);
  const isGiven = (cell: string): boolean => given.includes(normalName(cell));
  const namesColumns = (row: SampleRow): boolean =>
    given.length > 0
      ? row.cells.some(isGiven)
      : !isCommand(row, top) &&
        row.cells.some((cell) => hasRole(cell, [...KEY_ROLES, 'operation']));
  const firstNumbered = top.findIndex(({ cells }) => isNumeric(cells[0]));
  const candidates = (firstNumbered < 0 ? top : top.slice(0, firstNumbered)).filter(namesColumns);
  // A title can hold a column's name too, but seldom as many of them.
  const known = ({ cells }: SampleRow): number => cells.filter((cell) => hasRole(cell)).length;
  const width = usualWidth(sample.rows);
  // Below a row of full width that names nothing, a name is only a value.
  const firstData = top.find(
    (row) => given.length === 0 && width > 1 && row.cells.length === width && !namesColumns(row),
  );
  const named = candidates
    .filter(({ line }) => line < (firstData?.line ?? Infinity))
    .toSorted((a, b) => known(b) - known(a))
    .at(0);
  if (named) return named;
  const commented = commentedHeader(sample);
  if (commented) return commented;
  const dataStart = top.findIndex(({ cells }) => cells.some(isNumeric));
  if (dataStart > 0 && !isCommand(top[dataStart - 1], top)) return top[dataStart - 1];
  return options.header ? top.at(0) : undefined;
}
