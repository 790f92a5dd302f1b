import type { CounterArray } from './row-sketch.js';

/**
 * ABC (Gong and others, IEEE BigData 2017). A counter of b bits and a flag notes each overflow in a
 * bit borrowed from its neighbour. When there is none to spare, the two become one counter of
 * 2b − 1 bits. This models the values and not the bits, and neighbours are fixed pairs.
 */
export class Abc implements CounterArray {
  readonly length: number;
  private readonly values: Uint32Array;
  private readonly isCombined: Uint8Array;
  private readonly ceiling: number;

  constructor(
    bytes: number,
    private readonly bits: number,
  ) {
    this.isCombined = new Uint8Array(Math.floor((8 * bytes) / (bits + 1) / 2));
    this.length = 2 * this.isCombined.length;
    this.values = new Uint32Array(this.length);
    this.ceiling = 2 ** (2 * bits - 1) - 1;
  }

  get(counter: number): number {
    return this.values[counter];
  }

  increment(counter: number): void {
    const { values, isCombined } = this;
    let value = values[counter] + 1;
    if (isCombined[counter >> 1] === 0) {
      const neighbour = values[counter ^ 1];
      if (this.fit(Math.max(value, neighbour), Math.min(value, neighbour))) {
        values[counter] = value;
        return;
      }
      isCombined[counter >> 1] = 1;
      value += neighbour;
    }
    values[counter] = values[counter ^ 1] = Math.min(this.ceiling, value);
  }

  /** The lender gives up a bit for each overflow, and one more that parts them from its own. */
  private fit(borrower: number, lender: number): boolean {
    const overflows = borrower >>> this.bits;
    const left = this.bits - overflows - 1;
    return overflows === 0 || (left >= 0 && lender >>> left === 0);
  }
}
