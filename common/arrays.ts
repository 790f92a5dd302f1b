type Growable = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** Returns `array` if it has `length` cells, or else a zero-padded copy at least twice as long. */
export function grown<T extends Growable>(array: T, length: number): T {
  if (length <= array.length) return array;
  const Constructor = array.constructor as new (length: number) => T;
  const larger = new Constructor(Math.max(length, array.length * 2));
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

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}
