/**
 * Returns the value that sorting would put at `rank` (from 0), in linear expected time.
 * Reorders `values` so that nothing before `rank` is larger and nothing after it is smaller.
 */
export function selectRank(values: Float64Array | Int32Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  while (low < high) {
    // A random pivot changes only the running time, never the answer.
    const pivot = values[low + Math.floor(Math.random() * (high - low + 1))];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const held = values[left];
      values[left++] = values[right];
      values[right--] = held;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else break;
  }
  return values[rank];
}
