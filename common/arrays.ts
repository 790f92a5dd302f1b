const MAX_STRIDE_CELLS = 2 ** 31;

type Growable = Uint8Array | Int32Array | Uint32Array | Float64Array;

/**
 * Returns `array` if it has `length` cells, or else a zero-padded copy at least four times as long.
 * Pages cost nothing until they are touched, so long strides save copying and waste no memory.
 */
export function grown<T extends Growable>(array: T, length: number): T {
  if (length <= array.length) return array;
  const Constructor = array.constructor as new (length: number) => T;
  const larger = new Constructor(Math.max(length, Math.min(MAX_STRIDE_CELLS, array.length * 4)));
  larger.set(array);
  return larger;
}

export function powerOfTwoAtLeast(value: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, value)));
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** Of an even number of values, the higher of the middle two. */
export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}
