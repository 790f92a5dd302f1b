import type { TextFormat } from '../format.js';
import { normalName } from './column-names.js';
import { readingOf, resolveColumns } from './columns.js';
import { wholeNumber } from './numbers.js';
import { rowDecoder } from './row-decoder.js';
import type { Row } from './row.js';
import { belowTitle, mostly } from './sample.js';
import { Table } from './table.js';
import { TableParser } from './table-parser.js';

/** A table that its publisher ships without a header. */
interface PublishedLayout {
  /** The publisher's names for the columns. They are read as a header would be. */
  names: string[];
  /** What offsets and sizes count in. */
  unitBytes?: number;
  /** Matches a row, with its cells joined by commas. Other tables may have this shape too. */
  shape: RegExp;
  /** Whether rows of that shape can be nothing else. */
  isProof?: (cells: string[]) => boolean;
  /** Whether a header is the publisher's. By default it must have the same names. */
  isOwnHeader?: (cells: string[]) => boolean;
  /** Whether rows leave out the fields that their operation has no use for. */
  hasShortRows?: boolean;
  /** Brings a row with too many fields back to the layout. */
  mend?: (row: Row) => void;
}

function inPlainDigits(cell: string): string {
  const value = wholeNumber(cell, false);
  return Number.isFinite(value) ? BigInt(value).toString() : cell;
}

export function publishedTable(layout: PublishedLayout): TextFormat {
  const { names, unitBytes, shape, isProof = (): boolean => false, hasShortRows, mend } = layout;
  const {
    isOwnHeader = (cells: string[]): boolean =>
      cells.every((cell, at) => normalName(cell) === normalName(names[at])),
  } = layout;
  const fits = (cells: string[]): boolean => shape.test(cells.map(inPlainDigits).join());
  return {
    type: 'text',
    hasColumns: true,
    detect(sample) {
      const { rows, header } = belowTitle(sample, names.length);
      if (!mostly(rows, fits)) return false;
      if (header) return header.cells.length === names.length && isOwnHeader(header.cells);
      return mostly(rows, (cells) => fits(cells) && isProof(cells.map(inPlainDigits)));
    },
    resembles(sample) {
      const { rows, header } = belowTitle(sample, names.length);
      return !header && mostly(rows, fits);
    },
    decoder(sample, options) {
      const below = belowTitle(sample, names.length);
      const rows = below.rows.filter(({ cells }) =>
        hasShortRows ? fits(cells) : cells.length === names.length,
      );
      const table = new Table(names, rows, names.length, unitBytes);
      const columns = resolveColumns(table, options);
      const parser = new TableParser(table, columns, options);
      return rowDecoder(below, readingOf(table, columns), (row, batch) => {
        if (row.width > names.length) mend?.(row);
        const isShort = hasShortRows ? parser.isCutShort(row) : row.width < names.length;
        if (isShort || row.width > names.length)
          throw row.error(`expected "${names.join()}" but found ${row.width} fields`);
        parser.parse(row, batch);
      });
    },
  };
}
