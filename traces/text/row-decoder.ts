import { quote } from '../../common/errors.js';
import type { DescribedDecoder } from '../format.js';
import type { Reading } from '../reading.js';
import type { RecordBatch } from '../record-batch.js';
import { INCOMPLETE, Row, type RowLayout } from './row.js';

/** Two stray quotes make one field of the rows between them, and that is still valid CSV. */
function checkNotSwallowed(row: Row, text: Buffer, width: number): void {
  const delimiters = text.filter((byte) => byte === row.delimiter).length;
  if (delimiters !== (row.quotedLines + 1) * (width - 1)) return;
  throw row.error('a quoted field runs on over whole rows; close the quote or remove it');
}

/** A decoder that hands `parse` every row that is not blank or a comment. */
export function rowDecoder(
  layout: RowLayout & { width?: number },
  reading: Reading,
  parse: (row: Row, batch: RecordBatch) => void,
): DescribedDecoder {
  const row = new Row(layout);
  const { width = 0, comments } = layout;
  const isData = (): boolean => {
    if (comments !== 'spaced' || !row.opensWithHash) return true;
    if (row.fields !== width) return false;
    throw row.error(
      `${quote(row.text(0))} may be a key or a comment; pass --no-comments or --comments`,
    );
  };
  return {
    reading,
    decode(bytes, batch, atEnd): number {
      let start = 0;
      while (start < bytes.length) {
        const next = row.scan(bytes, start, atEnd);
        if (next === INCOMPLETE) break;
        if (row.quotedLines > 0 && width > 1)
          checkNotSwallowed(row, bytes.subarray(start, next), width);
        if (row.width > 0 && isData()) parse(row, batch);
        start = next;
      }
      return start;
    },
  };
}
