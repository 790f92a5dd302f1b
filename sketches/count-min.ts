import { checkInteger } from '../common/numbers.js';
import { checkEveryOption } from '../common/arguments.js';
import { checkChoice, checkCount, checkMergeable, checkSeed } from './checks.js';
import { hashKey, type Key, scaleHash } from './hash.js';
import { Pools64, SATURATED } from './pools/pools64.js';
import { mix32 } from './random.js';
import { load, save } from './saving/envelope.js';
import type { FieldReader, FieldWriter } from './saving/fields.js';

const MAX_ROWS = 32;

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
  at(counter: number): number;
  raise(counter: number, value: number): void;
  write(fields: FieldWriter): void;
  read(fields: FieldReader): void;
}

class WordCounters implements Counters {
  constructor(private readonly words: Uint32Array) {}

  at(counter: number): number {
    return this.words[counter];
  }

  raise(counter: number, value: number): void {
    this.words[counter] = Math.min(SATURATED, value);
  }

  write(fields: FieldWriter): void {
    fields.array(this.words);
  }

  read(fields: FieldReader): void {
    fields.arrayInto(this.words);
  }
}

/** Fills `cells` with a key's counter in each row, numbered across all rows. */
export function findCells(key: Key, seed: number, width: number, cells: Int32Array): Int32Array {
  const hash = hashKey(key, seed);
  const step = hashKey(key, ~seed);
  for (let row = 0; row < cells.length; row++)
    cells[row] = row * width + scaleHash(mix32(hash + row * step), width);
  return cells;
}

/** Cormode and Muthukrishnan's sketch. An estimate is never under the true count. */
export class CountMin {
  private readonly counters: Counters;
  private readonly cells: Int32Array;
  private readonly width: number;
  private readonly isPooled: boolean;
  private readonly conservative: boolean;
  private readonly seed: number;

  /** @param bytes For the counters, and for a pool's configuration. */
  constructor(
    private readonly bytes: number,
    options: CountMinOptions = {},
  ) {
    checkEveryOption(options, {
      rows: 'number',
      counters: 'string',
      conservative: 'boolean',
      seed: 'number',
    });
    const { rows = 4, counters = 'pooled', conservative = false, seed = 1 } = options;
    checkInteger(rows, 'the number of rows', { min: 1, max: MAX_ROWS });
    checkInteger(bytes, 'the memory', { min: 10 * rows, max: 2 ** 30 });
    const isPooled = (this.isPooled =
      checkChoice(counters, ['pooled', 'uint32'], 'kind of counters') === 'pooled');
    this.width = isPooled ? 4 * Math.floor(bytes / rows / 10) : Math.floor(bytes / rows / 4);
    this.counters = isPooled
      ? new Pools64((rows * this.width) / 4)
      : new WordCounters(new Uint32Array(rows * this.width));
    this.cells = new Int32Array(rows);
    this.conservative = conservative;
    this.seed = checkSeed(seed);
  }

  static fromBytes(bytes: Uint8Array): CountMin {
    return load('CountMin', bytes, (fields) => {
      // Rounding the width down leaves under 10 bytes a row unused.
      const sketch = new CountMin(fields.whole(fields.left + 10 * MAX_ROWS), {
        rows: fields.number(),
        counters: fields.flag() ? 'pooled' : 'uint32',
        conservative: fields.flag(),
        seed: fields.number(),
      });
      sketch.counters.read(fields);
      return sketch;
    });
  }

  add(key: Key, count = 1): void {
    checkCount(count);
    const { counters } = this;
    const cells = findCells(key, this.seed, this.width, this.cells);
    const floor = this.conservative ? this.least() + count : 0;
    for (const cell of cells) {
      const held = counters.at(cell);
      if (held !== SATURATED)
        counters.raise(cell, this.conservative ? Math.max(held, floor) : held + count);
    }
  }

  /** Infinity if each of the key's counters has outgrown 32 bits and stopped counting. */
  estimate(key: Key): number {
    findCells(key, this.seed, this.width, this.cells);
    return this.least();
  }

  /** Adds the other's counts to these. */
  merge(other: CountMin): this {
    checkMergeable<CountMin>(this, other, CountMin, ({ cells, isPooled, width, seed }) => ({
      rows: cells.length,
      counters: isPooled ? 'pooled' : 'uint32',
      width,
      seed,
    }));
    const total = this.cells.length * this.width;
    const sums = new Float64Array(4);
    for (let first = 0; first < total; first += 4) {
      // Raising one counter can change the others in its pool, so all four are read first.
      const count = Math.min(4, total - first);
      for (let at = 0; at < count; at++)
        sums[at] = this.countIn(first + at) + other.countIn(first + at);
      for (let at = 0; at < count; at++)
        if (sums[at] > this.countIn(first + at)) this.counters.raise(first + at, sums[at]);
    }
    return this;
  }

  toBytes(): Uint8Array {
    return save('CountMin', (fields) => {
      const { bytes, cells, isPooled, conservative, seed } = this;
      fields.numbers(bytes, cells.length, Number(isPooled), Number(conservative), seed);
      this.counters.write(fields);
    });
  }

  private countIn(cell: number): number {
    const held = this.counters.at(cell);
    return held === SATURATED ? Infinity : held;
  }

  private least(): number {
    let least = Infinity;
    for (const cell of this.cells) {
      const held = this.counters.at(cell);
      if (held !== SATURATED && held < least) least = held;
    }
    return least;
  }
}
