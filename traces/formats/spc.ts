import type { TextFormat } from '../format.js';
import { KeyKind } from '../keys.js';
import { LIMITS } from '../limits.js';
import { RUN } from '../record-batch.js';
import { operationFlags } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { HIGH, LOW, parseFirstBlock, u64 } from '../text/row-key.js';
import { writeRows } from '../text/row-writer.js';
import { belowTitle, mostly } from '../text/sample.js';

const BLOCK_BYTES = 512;

/** The Storage Performance Council's `volume,block,bytes,r|w,time`: one request a 512-byte block. */
export const spc: TextFormat = {
  type: 'text',
  detect: (sample) =>
    mostly(belowTitle(sample).rows, (cells) => /^\d+ \d+ \d+ [rw] \d/i.test(cells.join(' '))),
  decoder(sample) {
    const key = Buffer.alloc(12);
    return rowDecoder(belowTitle(sample), (row, batch) => {
      if (row.width < 5) {
        throw row.error(`expected "volume,block,bytes,r|w,time" but found ${row.width} fields`);
      }
      const bytes = row.count(2, 'the transfer size', LIMITS.runLength * BLOCK_BYTES);
      const blocks = Math.max(1, Math.ceil(bytes / BLOCK_BYTES));
      const flags = operationFlags(row, 3);
      parseFirstBlock(row, 1, blocks);
      key.writeUInt32BE(row.count(0, 'the volume', 2 ** 32 - 1), 0);
      key.writeInt32BE(u64[HIGH], 4);
      key.writeInt32BE(u64[LOW], 8);
      batch.appendKey(key, 0, key.length);
      batch.finishKey(KeyKind.Block, BLOCK_BYTES);
      batch.qualify(flags | RUN, blocks);
    });
  },
  writer: {
    keyRange: 'u64',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(trace, '', ({ key, write }) => `0,${key},${BLOCK_BYTES},${write ? 'w' : 'r'},0`),
  },
};
