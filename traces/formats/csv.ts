import type { TextFormat } from '../format.js';
import { LIMITS } from '../limits.js';
import { normalName, resolveColumns } from '../text/columns.js';
import { operationFlags } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { addFieldKey, addJoinedKey } from '../text/row-key.js';
import { keyCell, writeRows } from '../text/row-writer.js';
import { NO_DELIMITER, type Row } from '../text/row.js';
import type { SampleRow } from '../text/sample.js';

/** Exports that were joined with cat repeat their header. */
function repeatsHeader(row: Row, header: SampleRow, keyField: number): boolean {
  if (row.ends[keyField] - row.starts[keyField] !== header.cells[keyField].length) return false;
  if (row.bytes[row.starts[keyField]] !== header.cells[keyField].charCodeAt(0)) return false;
  return header.cells.every((cell, field) => normalName(row.text(field)) === normalName(cell));
}

/** Any delimited table. The header says which columns hold the key, the operation and the size. */
export const csv: TextFormat = {
  type: 'text',
  detect: (sample) => sample.delimiter !== NO_DELIMITER,
  decoder(sample, options) {
    const { header, width, key, operation, weight, repeat } = resolveColumns(sample, options);
    const layout = { delimiter: sample.delimiter, skipLines: header?.line ?? sample.skipLines };
    // Some programs leave out empty fields at the end of a row.
    const needed = 1 + Math.max(...key, operation, weight, repeat);
    return rowDecoder(layout, (row, batch) => {
      if (row.width > width || row.fields < needed) {
        throw row.error(
          `expected ${width} fields but found ${row.width}; check quotes and --delimiter`,
        );
      }
      if (header && width > 1 && repeatsHeader(row, header, key[0])) return;
      const bytes =
        weight < 0 || row.isEmpty(weight) ? 1 : row.count(weight, 'the size', 2 ** 32 - 1);
      const count = repeat < 0 ? 1 : row.count(repeat, 'op_count', LIMITS.runLength);
      const flags = operation < 0 ? 0 : operationFlags(row, operation);
      if (count === 0) return;
      if (key.length === 1) addFieldKey(row, key[0], bytes, batch);
      else addJoinedKey(row, key, bytes, batch);
      batch.qualify(flags, count);
    });
  },
  writer: {
    keyRange: 'any',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(
        trace,
        'key,op,size\n',
        ({ key, write, weight }) => `${keyCell(key)},${write ? 'set' : 'get'},${weight}`,
      ),
  },
};
