/** A set that may wrongly say yes, but never no. */
export interface Filter {
  readonly bytes: number;
  /** Returns false if the filter is full. */
  add(key: number): boolean;
  has(key: number): boolean;
  delete?(key: number): boolean;
}

/** Every filter takes two hashes of a key with the library's function, as `CuckooFilter` does. */
export const SEEDS = [1, ~1] as const;

/** The number of hashes that gives a Bloom filter the fewest false positives. */
export function probesFor(bitsPerKey: number): number {
  return Math.round(bitsPerKey * Math.LN2);
}
