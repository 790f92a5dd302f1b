import type { Decoder } from '../format.js';
import type { RecordBatch } from '../record-batch.js';
import { INCOMPLETE, Row } from './row.js';

/** Where a file's data starts, and how its rows are split. */
export interface RowLayout {
  delimiter: number;
  skipLines: number;
}

/** A decoder that hands `parse` every row that is not blank or a comment. */
export function rowDecoder(
  layout: RowLayout,
  parse: (row: Row, batch: RecordBatch) => void,
): Decoder {
  const row = new Row(layout.delimiter, layout.skipLines);
  return {
    decode(bytes, batch, atEnd): number {
      let start = 0;
      while (start < bytes.length) {
        const next = row.scan(bytes, start, atEnd);
        if (next === INCOMPLETE) break;
        if (row.width > 0) parse(row, batch);
        start = next;
      }
      return start;
    },
  };
}
