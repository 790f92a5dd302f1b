import { checkInteger } from '../common/numbers.js';
import { checkCount, hashKey, type Key, scaleHash } from './hash.js';
import { Pools64, SATURATED } from './pools/pools64.js';
import { mix32 } from './random.js';

export interface CountMinOptions {
  /** The default is 4. */
  rows?: number;
  /** `pooled` (the default) fits 1.6 times as many counters in the same memory. */
  counters?: 'pooled' | 'uint32';
  /** Conservative update: raise only the counters that would otherwise be too low. */
  conservative?: boolean;
  seed?: number;
}

interface Counters {
  get(counter: number): number;
  raise(counter: number, value: number): void;
}

class WordCounters implements Counters {
  constructor(private readonly words: Uint32Array) {}

  get(counter: number): number {
    return this.words[counter];
  }

  raise(counter: number, value: number): void {
    this.words[counter] = Math.min(SATURATED, value);
  }
}

/** Fills `cells` with a key's counter in each row, numbered across all rows. */
export function findCells(key: Key, seed: number, width: number, cells: Int32Array): Int32Array {
  const [hash, step] = [hashKey(key, seed), hashKey(key, ~seed)];
  for (let row = 0; row < cells.length; row++)
    cells[row] = row * width + scaleHash(mix32(hash + row * step), width);
  return cells;
}

/** Cormode and Muthukrishnan's sketch. An estimate is never under the true count. */
export class CountMin {
  private readonly counters: Counters;
  private readonly cells: Int32Array;
  private readonly width: number;
  private readonly conservative: boolean;
  private readonly seed: number;

  /** @param bytes For the counters, and for a pool's configuration. */
  constructor(
    bytes: number,
    { rows = 4, counters = 'pooled', conservative = false, seed = 1 }: CountMinOptions = {},
  ) {
    checkInteger(rows, 'the number of rows', { min: 1, max: 32 });
    checkInteger(bytes, 'the memory', { min: 10 * rows, max: 2 ** 30 });
    const isPooled = counters === 'pooled';
    this.width = isPooled ? 4 * Math.floor(bytes / rows / 10) : Math.floor(bytes / rows / 4);
    this.counters = isPooled
      ? new Pools64((rows * this.width) / 4)
      : new WordCounters(new Uint32Array(rows * this.width));
    this.cells = new Int32Array(rows);
    this.conservative = conservative;
    this.seed = seed;
  }

  add(key: Key, count = 1): void {
    checkCount(count);
    const { counters } = this;
    const cells = findCells(key, this.seed, this.width, this.cells);
    const floor = this.conservative ? Math.min(this.least() + count, Number.MAX_SAFE_INTEGER) : 0;
    for (const cell of cells) {
      const held = counters.get(cell);
      if (held !== SATURATED)
        counters.raise(cell, this.conservative ? Math.max(held, floor) : held + count);
    }
  }

  /** Infinity if each of the key's counters has outgrown 32 bits and stopped counting. */
  estimate(key: Key): number {
    findCells(key, this.seed, this.width, this.cells);
    return this.least();
  }

  private least(): number {
    let least = Infinity;
    for (const cell of this.cells) {
      const held = this.counters.get(cell);
      if (held !== SATURATED && held < least) least = held;
    }
    return least;
  }
}
