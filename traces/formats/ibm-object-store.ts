import { publishedTable } from '../text/published-table.js';

/** IBM's object store traces. A read of a range counts as one of its whole object. */
export const ibmObjectStore = publishedTable({
  names: ['timestamp', 'operation', 'key', 'size', 'range start', 'range end'],
  shape: /^\d[^,]*,REST\.[A-Z]+\.[A-Z_]+,[^,]+(,-?\d+){0,3}$/,
  isProof: () => true,
  hasShortRows: true,
});
