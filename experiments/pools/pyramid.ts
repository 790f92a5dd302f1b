import type { CounterArray } from './row-sketch.js';

/**
 * The Pyramid sketch (Yang and others, VLDB 2017). Two counters carry into one parent, which has a
 * flag for each and counts with its other bits. This leaves out the paper's word constraint, which
 * gives up accuracy for speed, and keeps each counter in a byte whatever its width.
 */
export class Pyramid implements CounterArray {
  readonly length: number;
  /** A binary tree: node n carries into n / 2, and the first layer starts at `length`. */
  private readonly counts: Uint8Array;
  /** For each node, whether it has ever carried. */
  private readonly hasCarried: Uint8Array;

  /** @param bits δ, from 3 to 8. The upper layers together have as many counters as the first. */
  constructor(
    bytes: number,
    private readonly bits: number,
  ) {
    this.length = Math.floor((8 * bytes) / bits / 2);
    this.counts = new Uint8Array(2 * this.length);
    this.hasCarried = new Uint8Array(2 * this.length);
  }

  get(counter: number): number {
    const { counts, hasCarried, bits } = this;
    let node = this.length + counter;
    let value = counts[node];
    for (let unit = 1 << bits; hasCarried[node] === 1; unit *= 1 << (bits - 2), node >>= 1) {
      // A sibling that has carried accounts for at least one.
      value += unit * (counts[node >> 1] - hasCarried[node ^ 1]);
    }
    return value;
  }

  increment(counter: number): void {
    const { counts, hasCarried, bits } = this;
    let node = this.length + counter;
    for (let full = (1 << bits) - 1; counts[node] === full; full = (1 << (bits - 2)) - 1) {
      if (node === 1) throw new RangeError('the pyramid is too small for so long a stream');
      counts[node] = 0;
      hasCarried[node] = 1;
      node >>= 1;
    }
    counts[node]++;
  }
}
