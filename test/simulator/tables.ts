import { simulate } from '../../simulator/index.js';
import { fileWith } from '../support/files.js';

/** Rows such as `get a 100`, which are an operation, a key, and any size, time and TTL. */
export function table(rows) {
  const cells = rows.map((row) => row.split(' '));
  const header = ['op', 'key', 'size', 'time', 'ttl'].slice(0, cells[0].length);
  return fileWith([header, ...cells].join('\n'));
}

export async function run(rows, options = {}) {
  const warnings = [];
  const file = await simulate(table(rows), {
    ...{ policies: ['lru'], sizes: [8], jobs: 1, onWarning: (line) => warnings.push(line) },
    ...options,
  });
  return { ...file, ...file.results[0], warnings };
}
