import type { TextFormat } from '../format.js';
import { isOperation, operationFlags } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { addFieldKey } from '../text/row-key.js';
import { keyCell, writeRows } from '../text/row-writer.js';
import { belowTitle, isNumeric, mostly } from '../text/sample.js';

const FIELDS = 7;

/** Twitter's cache traces: `time,key,key size,value size,client,operation,TTL`. */
export const twitter: TextFormat = {
  type: 'text',
  detect(sample) {
    const { rows } = belowTitle(sample);
    const above = sample.rows[sample.rows.length - rows.length - 1] as (typeof rows)[0] | undefined;
    // A header that puts the key elsewhere makes this some other seven-column file.
    if (above?.cells.length === FIELDS && !/key/i.test(above.cells[1])) return false;
    return mostly(
      rows,
      (cells) =>
        cells.length === FIELDS &&
        isOperation(cells[5]) &&
        [2, 3].every((at) => isNumeric(cells[at])),
    );
  },
  decoder: (sample) =>
    rowDecoder(belowTitle(sample), (row, batch) => {
      if (row.width < FIELDS) {
        throw row.error(`expected Twitter's ${FIELDS} fields but found ${row.width}`);
      }
      // Some clusters have unquoted commas in their keys, so the later fields count from the end.
      const extra = row.width - FIELDS;
      const flags = operationFlags(row, 5 + extra);
      const valueBytes = row.count(3 + extra, 'the value size', 2 ** 32 - 1);
      row.count(2 + extra, 'the key size', 2 ** 32 - 1);
      row.ends[1] = row.ends[1 + extra];
      addFieldKey(row, 1, valueBytes, batch);
      batch.qualify(flags, 1);
    }),
  writer: {
    keyRange: 'any',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(
        trace,
        '',
        ({ key, write, weight }) =>
          `0,${keyCell(key)},${key.length},${weight},0,${write ? 'set' : 'get'},0`,
      ),
  },
};
