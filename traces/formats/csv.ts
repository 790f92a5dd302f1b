import { LineError } from '../errors.js';
import type { TextFormat } from '../format.js';
import type { TraceOptions } from '../options.js';
import { normalName } from '../text/column-names.js';
import { readingOf, resolveColumns } from '../text/columns.js';
import { findHeader, usualWidth } from '../text/header.js';
import { READ } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { operationCell, tableCell, writeRows } from '../text/row-writer.js';
import { NO_DELIMITER, type Row, SPACE } from '../text/row.js';
import { layoutOf, type SampleRow } from '../text/sample.js';
import { Table } from '../text/table.js';
import { TableParser } from '../text/table-parser.js';

/** Exports that were joined with cat repeat their header. */
function repeatsHeader(row: Row, header: SampleRow, keyField: number): boolean {
  if (row.ends[keyField] - row.starts[keyField] !== header.cells[keyField].length) return false;
  if (row.bytes[row.starts[keyField]] !== header.cells[keyField].charCodeAt(0)) return false;
  return header.cells.every((cell, field) => normalName(row.text(field)) === normalName(cell));
}

/** In a list of commands such as `get a` and `set a 1`, the shortest rows show the layout. */
function headerlessWidth(rows: readonly SampleRow[], delimiter: number): number {
  const isPair = delimiter === SPACE && rows.some(({ cells }) => cells.length === 2);
  return isPair ? 2 : usualWidth(rows);
}

/** Spaces leave no field empty, so spare names mean that some stand over the wrong column. */
function checkSpacedHeader(
  header: SampleRow,
  rows: readonly SampleRow[],
  options: TraceOptions,
): void {
  const widest = Math.max(...rows.map(({ cells }) => cells.length));
  if (rows.length === 0 || widest >= header.cells.length) return;
  const doubt = `the header has ${header.cells.length} words for ${widest} columns; give each column one word, or pass --skip-lines ${header.line} --no-header and number them with --key-column`;
  if (!options.keyColumns) throw new LineError(header.line, doubt);
  options.onWarning?.(doubt);
}

/** Any delimited table. The header says which columns hold the key, the operation and the size. */
export const csv: TextFormat = {
  type: 'text',
  hasColumns: true,
  detect: (sample) => sample.delimiter !== NO_DELIMITER,
  decoder(sample, options) {
    const header = findHeader(sample, options);
    const rows = sample.rows.filter(({ line }) => line > (header?.line ?? 0));
    if (header && sample.delimiter === SPACE) checkSpacedHeader(header, rows, options);
    const width =
      header?.cells.length ??
      (options.keyColumns ? usualWidth(rows) : headerlessWidth(rows, sample.delimiter));
    const table = new Table(header?.cells ?? [], rows, width);
    const columns = resolveColumns(table, options);
    const parser = new TableParser(table, columns, options);
    const isCommandList = !header && sample.delimiter === SPACE && columns.operation !== undefined;
    const layout = { ...layoutOf(sample, rows, header?.line), width };
    return rowDecoder(layout, readingOf(table, columns), (row, batch) => {
      const hasExtra = row.width > width && !(isCommandList && parser.flagsOf(row) !== READ);
      if (hasExtra || parser.isCutShort(row)) {
        throw row.error(
          `expected ${width} fields but found ${row.width}; check quotes and --delimiter`,
        );
      }
      if (header && width > 1 && repeatsHeader(row, header, columns.key[0])) return;
      parser.parse(row, batch);
    });
  },
  writer: {
    keyRange: 'any',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(trace, 'key,op,size\n', ({ key, flags, weight }) =>
        [tableCell(key), operationCell(flags), weight].join(),
      ),
  },
};
