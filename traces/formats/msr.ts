import { publishedTable } from '../text/published-table.js';

/** MSR Cambridge's block traces. Offsets and sizes are in bytes. */
export const msr = publishedTable({
  names: ['Timestamp', 'Hostname', 'DiskNumber', 'Type', 'Offset', 'Size', 'ResponseTime'],
  shape: /^\d[^,]*,[^,]+,\d+,(read|write),\d+,\d+,\d+$/i,
  // A Windows file time has 18 digits, which a spreadsheet rounds.
  isProof: ([time]) => /^1(\d{17}|\.\d+E\+17)$/i.test(time),
});
