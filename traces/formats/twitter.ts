import type { TextFormat } from '../format.js';
import { wordMeaning } from '../text/operations.js';
import { publishedTable } from '../text/published-table.js';
import { operationCell, tableCell, writeRows } from '../text/row-writer.js';

const NAMES = ['timestamp', 'key', 'key_size', 'value_size', 'client', 'operation', 'TTL'];

/** Twitter's cache traces. */
export const twitter: TextFormat = {
  ...publishedTable({
    names: NAMES,
    shape: /^\d[^,]*,.+,\d[^,]*,\d[^,]*,[^,]*,[a-z_]+,\d[^,]*$/i,
    isProof: (cells) => wordMeaning(cells.at(-2) ?? '') !== undefined,
    isOwnHeader: (cells) => /key/i.test(cells[1]) && /key/i.test(cells[2]),
    // Some clusters have unquoted commas in their keys.
    mend: (row) => row.join(1, 1 + row.width - NAMES.length),
  }),
  writer: {
    keyRange: 'any',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(trace, '', ({ key, flags, weight }) =>
        [0, tableCell(key), key.length, weight, 0, operationCell(flags), 0].join(),
      ),
  },
};
