/** The ways to put `balls` alike into `bins`. */
export function starsAndBars(balls: number, bins: number): number {
  let ways = 1;
  for (let bin = 1; bin < bins; bin++) ways = Math.round((ways * (balls + bin)) / bin);
  return ways;
}

/** The place of a list of sizes among all lists of that length and sum, in dictionary order. */
export function encodePartition(sizes: readonly number[], total: number): number {
  let number = 0;
  for (let at = 0; at < sizes.length - 1; total -= sizes[at++]) {
    // Those whose entry here is at least ours are the partitions of what ours leaves.
    number +=
      starsAndBars(total, sizes.length - at) - starsAndBars(total - sizes[at], sizes.length - at);
  }
  return number;
}

export function decodePartition(number: number, total: number, bins: number): number[] {
  const sizes: number[] = [];
  for (; bins > 1; bins--) {
    let size = 0;
    for (let skipped; (skipped = starsAndBars(total - size, bins - 1)) <= number; size++)
      number -= skipped;
    sizes.push(size);
    total -= size;
  }
  return [...sizes, total];
}
