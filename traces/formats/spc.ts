import { formatCount } from '../../common/numbers.js';
import { blocksTouched, SECTOR_BYTES } from '../blocks.js';
import type { TextFormat } from '../format.js';
import { KeyKind } from '../keys.js';
import { LIMITS } from '../limits.js';
import { RUN } from '../record-batch.js';
import { READ, SKIP, wordMeaning } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { HIGH, LOW, parseFirstBlock, u64 } from '../text/row-key.js';
import { writeRows } from '../text/row-writer.js';
import { belowTitle, mostly, type SampleRow, type TextSample } from '../text/sample.js';
import { operationReader } from '../text/table-parser.js';

const FIELDS = 5;

function transfersIn(sample: TextSample): SampleRow[] | undefined {
  const { rows, header } = belowTitle(sample, FIELDS);
  const isOwn = !header || /^(asu|vol\w*) (lba|block)/i.test(header.cells.join(' '));
  const isTransfer = (cells: string[]): boolean => /^\d+ \d+ \d+ [rw] \d/i.test(cells.join(' '));
  return isOwn && mostly(rows, isTransfer) ? rows : undefined;
}

/** Transfers are whole sectors, and times have a fraction. Our own writer has one volume and no times. */
function areTransfers(rows: SampleRow[]): boolean {
  const hasTimes = rows.some(({ cells }) => /^\d+[.,]\d/.test(cells[4]));
  return mostly(
    rows,
    ([volume, , bytes, , time]) =>
      Number(bytes) % SECTOR_BYTES === 0 && (hasTimes || volume + time === '00'),
  );
}

/** The Storage Performance Council's `volume,block,bytes,r|w,time`. Blocks are sectors unless told otherwise. */
export const spc: TextFormat = {
  type: 'text',
  takes: ['blockSize'],
  detect(sample) {
    const rows = transfersIn(sample);
    return rows !== undefined && areTransfers(rows);
  },
  resembles: (sample) => transfersIn(sample) !== undefined,
  decoder(sample, { blockSize = SECTOR_BYTES }) {
    const key = Buffer.alloc(12);
    const operationOf = operationReader({
      column: 3,
      vocabulary: (word) => (wordMeaning(word) === SKIP ? undefined : wordMeaning(word)),
    });
    const reading = {
      key: `columns 1 and 2, a request for each ${formatCount(blockSize)}-byte block`,
      operation: 'column 4',
      size: 'column 3 in bytes',
    };
    return rowDecoder(belowTitle(sample, FIELDS), reading, (row, batch) => {
      if (row.width < FIELDS) {
        throw row.error(`expected "volume,block,bytes,r|w,time" but found ${row.width} fields`);
      }
      const bytes = row.count(
        2,
        'the transfer size',
        LIMITS.runLength * Math.min(blockSize, SECTOR_BYTES),
      );
      const flags = operationOf(row);
      let start = 0;
      if (blockSize === SECTOR_BYTES) {
        parseFirstBlock(row, 1, blocksTouched(0, bytes, blockSize));
      } else {
        start = SECTOR_BYTES * row.count(1, 'the block', 2 ** 43);
        u64[HIGH] = start / blockSize / 2 ** 32;
        u64[LOW] = start / blockSize;
      }
      key.writeUInt32BE(row.count(0, 'the volume', 2 ** 32 - 1), 0);
      key.writeInt32BE(u64[HIGH], 4);
      key.writeInt32BE(u64[LOW], 8);
      batch.appendKey(key, 0, key.length);
      batch.finishKey(KeyKind.Block, blockSize);
      batch.qualify(flags | RUN, blocksTouched(start, bytes, blockSize));
    });
  },
  writer: {
    keyRange: 'u64',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(
        trace,
        '',
        ({ key, flags }) => `0,${key},${SECTOR_BYTES},${flags === READ ? 'r' : 'w'},0`,
      ),
  },
};
