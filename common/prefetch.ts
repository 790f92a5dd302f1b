/** What was read. Keeping it stops the compiler from dropping the reads. */
const SINK = new Int32Array(1);

/**
 * Brings `array[indices[at] & mask]` into the processor's cache, for `at` from `from` to `to`.
 * A processor waits for many reads at once only if few instructions lie between them, hence the unrolling.
 */
export function prefetch(
  array: Int32Array,
  mask: number,
  indices: Int32Array,
  from: number,
  to: number,
): void {
  let read = 0;
  let at = from;
  for (; at + 8 <= to; at += 8) {
    read ^=
      array[indices[at] & mask] ^
      array[indices[at + 1] & mask] ^
      array[indices[at + 2] & mask] ^
      array[indices[at + 3] & mask] ^
      array[indices[at + 4] & mask] ^
      array[indices[at + 5] & mask] ^
      array[indices[at + 6] & mask] ^
      array[indices[at + 7] & mask];
  }
  for (; at < to; at++) read ^= array[indices[at] & mask];
  SINK[0] = read;
}
