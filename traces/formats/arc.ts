import type { TextFormat } from '../format.js';
import { LIMITS } from '../limits.js';
import { RUN } from '../record-batch.js';
import { rowDecoder } from '../text/row-decoder.js';
import { HIGH, LOW, parseFirstBlock, u64 } from '../text/row-key.js';
import { writeRows } from '../text/row-writer.js';
import { NO_DELIMITER, SPACE } from '../text/row.js';
import { belowTitle, mostly } from '../text/sample.js';

const PAGE_BYTES = 512;

/** Megiddo and Modha's traces: `start count ignored number` asks for `count` consecutive pages. */
export const arc: TextFormat = {
  type: 'text',
  detect(sample) {
    const { rows } = belowTitle(sample);
    // Other files have four numbers a line too. In ARC's, the last is 0 or counts the lines.
    const first = Number(rows.at(0)?.cells[3]);
    const numbered = rows.filter(({ cells }, at) => [0, first + at].includes(Number(cells[3])));
    const spaced = sample.delimiter === SPACE;
    const fourNumbers = (cells: string[]): boolean => /^\d+( \d+){3}$/.test(cells.join(' '));
    return (
      mostly(rows, fourNumbers) && (spaced || (first === 0 && numbered.length === rows.length))
    );
  },
  decoder(sample) {
    const split = sample.delimiter === NO_DELIMITER ? sample.resplit(SPACE) : sample;
    return rowDecoder(belowTitle(split), (row, batch) => {
      if (row.width !== 4) {
        throw row.error(`expected "start count ignored number" but found ${row.width} fields`);
      }
      const pages = row.count(1, 'the run length', LIMITS.runLength);
      row.count(3, 'the request number', Number.MAX_SAFE_INTEGER);
      parseFirstBlock(row, 0, pages);
      if (pages === 0) return;
      batch.addInteger(u64[HIGH], u64[LOW], PAGE_BYTES);
      batch.qualify(RUN, pages);
    });
  },
  writer: {
    keyRange: 'u64',
    holdsWrites: false,
    encode: (trace) => writeRows(trace, '', ({ key, position }) => `${key} 1 0 ${position}`),
  },
};
