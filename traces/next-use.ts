import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { USE_A_PART } from './limits.js';

export const NEVER = 2 ** 31 - 1;

/**
 * For each request, the position of the next read of its key. A write in between makes that
 * NEVER, because the cached copy will be gone by then.
 */
export function nextUses(chunks: readonly Int32Array[], keyCount: number): Int32Array {
  let position = sum(chunks.map((chunk) => chunk.length));
  if (position >= NEVER) {
    throw new InputError(`looking ahead works on fewer than 2^31 requests; ${USE_A_PART}`);
  }
  const next = new Int32Array(position);
  const upcoming = new Int32Array(keyCount).fill(NEVER);
  for (const keys of chunks.toReversed()) {
    for (let at = keys.length - 1; at >= 0; at--) {
      const key = keys[at];
      const id = key < 0 ? ~key : key;
      next[--position] = upcoming[id];
      upcoming[id] = key < 0 ? NEVER : position;
    }
  }
  return next;
}
