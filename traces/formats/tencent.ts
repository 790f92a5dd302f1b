import { SECTOR_BYTES } from '../blocks.js';
import { publishedTable } from '../text/published-table.js';

/** Tencent's cloud block storage traces. Five integers prove nothing, so it takes a header or `--format`. */
export const tencent = publishedTable({
  names: ['Timestamp', 'Offset', 'Size', 'IOType', 'VolumeID'],
  unitBytes: SECTOR_BYTES,
  shape: /^\d+,\d+,\d+,[01],\d+$/,
});
