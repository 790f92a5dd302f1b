import { SECTOR_BYTES } from '../blocks.js';
import { publishedTable } from '../text/published-table.js';

/** Alibaba's block traces of 2020. Offsets and lengths are in bytes, and times in microseconds. */
export const alibaba = publishedTable({
  names: ['device_id', 'opcode', 'offset', 'length', 'timestamp'],
  shape: /^\d+,[RW],\d+,\d+,\d[^,]*$/i,
  isProof: ([, , offset, length, time]) =>
    [offset, length].every((bytes) => Number(bytes) % SECTOR_BYTES === 0) &&
    /^1(\d{15}|\.\d+E\+15)$/i.test(time),
});
