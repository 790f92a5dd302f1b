import { scaleHash } from '../../sketches/hash.js';
import { counterPools, type PoolShape } from '../../sketches/index.js';
import { bitLength } from '../../sketches/pools/pools.js';
import { mix32 } from '../../sketches/random.js';
import type { CounterArray } from './row-sketch.js';

export const CHOSEN_SHAPE: PoolShape = { bits: 64, counters: 4, startBits: 0, stepBits: 1 };

/**
 * What becomes of a pool that runs out of bits: it turns into two 32-bit counters, or is no longer
 * read, or spills into shared 32-bit counters, which take the given share of the memory.
 */
export type Recovery = 'merge' | 'ignore' | { spill: number };

/** Pools of any shape as plain values, since the library's packed ones are slow for all but one shape. */
export class ModelPools implements CounterArray {
  readonly length: number;
  private readonly values: Uint32Array;
  /** By counter. */
  private readonly hasFailed: Uint8Array;
  private readonly spilled: Uint32Array;

  constructor(
    bytes: number,
    private readonly shape: PoolShape,
    private readonly recovery: Recovery,
  ) {
    const spillShare = typeof recovery === 'object' ? recovery.spill : 0;
    this.spilled = new Uint32Array(Math.floor((bytes * spillShare) / 4));
    const pools = Math.floor((bytes - this.spilled.byteLength) / counterPools(1, shape).bytes);
    this.length = pools * shape.counters;
    this.values = new Uint32Array(this.length);
    this.hasFailed = new Uint8Array(this.length);
  }

  get(counter: number): number {
    if (this.hasFailed[counter] === 0) return this.values[counter];
    if (this.recovery === 'merge') return this.values[this.firstOfHalf(counter)];
    return this.recovery === 'ignore' ? Infinity : this.spilled[this.spillOf(counter)];
  }

  increment(counter: number): void {
    if (this.hasFailed[counter] === 0) {
      const value = ++this.values[counter];
      const needsAnotherBit = (value & (value - 1)) === 0;
      if (needsAnotherBit) this.checkPool(counter - (counter % this.shape.counters));
    } else if (this.recovery === 'merge') this.values[this.firstOfHalf(counter)]++;
    else if (this.recovery !== 'ignore') this.spilled[this.spillOf(counter)]++;
  }

  private checkPool(first: number): void {
    const { values, recovery } = this;
    const { bits, counters, startBits, stepBits } = this.shape;
    const last = first + counters - 1;
    let used = Math.max(startBits, bitLength(values[last]));
    for (const value of values.subarray(first, last))
      used +=
        startBits + stepBits * Math.max(0, Math.ceil((bitLength(value) - startBits) / stepBits));
    if (used <= bits) return;
    for (let counter = first; counter <= last; counter++) {
      this.hasFailed[counter] = 1;
      const half = this.firstOfHalf(counter);
      if (recovery === 'merge') values[half] = Math.max(values[half], values[counter]);
      else if (recovery !== 'ignore') this.spilled[this.spillOf(counter)] += values[counter];
    }
  }

  private firstOfHalf(counter: number): number {
    const place = counter % this.shape.counters;
    const middle = this.shape.counters >> 1;
    return counter - place + (place < middle ? 0 : middle);
  }

  private spillOf(counter: number): number {
    return scaleHash(mix32(counter + 1), this.spilled.length);
  }
}
