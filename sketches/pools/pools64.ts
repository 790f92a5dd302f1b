import { checkInteger } from '../../common/numbers.js';
import { checkCount } from '../checks.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';
import { starsAndBars } from './partitions.js';
import { bitLength, checkPool, type Pools } from './pools.js';

const BITS = 64;
const LAYOUTS = starsAndBars(BITS, 4);
const POWERS = Float64Array.from({ length: BITS + 1 }, (_, bits) => 2 ** bits);
/** A configuration number that no layout has. The pool is then two plain 32-bit counters. */
const MERGED = 0xffff;
export const SATURATED = 2 ** 32 - 1;

/** For each configuration, where counters 0 to 3 end: a byte each, from the lowest. Shared by all pools. */
const ENDS = new Uint32Array(LAYOUTS);
/** By the sizes of counters 3 and 2, the first configuration that has them. */
const FIRST_WITH = new Uint16Array((BITS + 1) ** 2);
for (let number = 0, last = 0; last <= BITS; last++) {
  for (let third = 0; last + third <= BITS; third++) {
    FIRST_WITH[last * (BITS + 1) + third] = number;
    const rest = BITS - last - third;
    for (let second = 0; second <= rest; second++) {
      ENDS[number++] = (rest - second) | (rest << 8) | ((BITS - last) << 16) | (BITS << 24);
    }
  }
}

/** The paper's (64, 4, 0, 1), by lookup tables: 20 bits a counter in all. */
export class Pools64 implements Pools {
  readonly perPool = 4;
  /** Each pool's low word, then its high word. */
  private readonly words: Uint32Array;
  private readonly configurations: Uint16Array;
  private readonly values = new Float64Array(4);

  constructor(pools: number) {
    checkInteger(pools, 'the number of pools', { min: 1, max: 2 ** 28 });
    this.words = new Uint32Array(2 * pools);
    this.configurations = new Uint16Array(pools).fill(LAYOUTS - 1);
  }

  get bytes(): number {
    return this.words.byteLength + this.configurations.byteLength;
  }

  configuration(pool: number): number {
    return this.configurations[checkPool(pool, this.configurations.length)];
  }

  get(counter: number): number {
    return this.at(this.checked(counter));
  }

  /** `get`, for a counter that is known to exist. */
  at(counter: number): number {
    const configuration = this.configurations[counter >> 2];
    if (configuration === MERGED) return this.words[counter >> 1];
    const shift = 8 * (counter & 3);
    return this.field(
      counter >> 2,
      ((ENDS[configuration] << 8) >>> shift) & 0xff,
      (ENDS[configuration] >>> shift) & 0xff,
    );
  }

  set(counter: number, value: number): boolean {
    checkCount(value);
    return this.put(this.checked(counter), value);
  }

  /**
   * `set`, for sketches, which can bear a counter that is too high. A pool that fails becomes two
   * 32-bit counters, each standing for the larger of a pair. Those stop at SATURATED.
   */
  raise(counter: number, value: number): void {
    if (value <= Number.MAX_SAFE_INTEGER && this.put(counter, value)) return;
    const pool = counter >> 2;
    if (this.configurations[pool] !== MERGED) {
      const merged = [0, 2].map((first) =>
        Math.min(SATURATED, Math.max(this.at(4 * pool + first), this.at(4 * pool + first + 1))),
      );
      this.words.set(merged, 2 * pool);
      this.configurations[pool] = MERGED;
    }
    this.words[counter >> 1] = Math.min(SATURATED, Math.max(this.words[counter >> 1], value));
  }

  write(fields: FieldWriter): void {
    fields.array(this.words);
    fields.array(this.configurations);
  }

  read(fields: FieldReader): void {
    fields.arrayInto(this.words);
    fields.arrayInto(this.configurations);
    fields.expect(this.configurations.every((number) => number < LAYOUTS || number === MERGED));
  }

  private checked(counter: number): number {
    const count = 4 * this.configurations.length;
    if (typeof counter === 'number' && counter >>> 0 === counter && counter < count) return counter;
    return checkInteger(counter, 'the counter', { min: 0, max: count - 1 });
  }

  private put(counter: number, value: number): boolean {
    const before = this.at(counter);
    const pool = counter >> 2;
    const configuration = this.configurations[pool];
    if (configuration === MERGED) return false;
    if (value < before || bitLength(value) !== bitLength(before))
      return this.repack(counter, value);
    this.deposit(pool, value - before, ((ENDS[configuration] << 8) >>> (8 * (counter & 3))) & 0xff);
    return true;
  }

  private field(pool: number, start: number, end: number): number {
    if (start === end) return 0;
    const [low, high] = [this.words[2 * pool], this.words[2 * pool + 1]];
    if (end <= 32) return (low << (32 - end)) >>> (32 - end + start);
    const upper = (high << (BITS - end)) >>> (BITS - end);
    return start >= 32 ? upper >>> (start - 32) : upper * POWERS[32 - start] + (low >>> start);
  }

  /** Adds `amount`, shifted left by `start`, to the pool's 64 bits. */
  private deposit(pool: number, amount: number, start: number): void {
    // Scaling by a power of two is exact.
    const shifted = amount * POWERS[start];
    const high = Math.floor(shifted / 2 ** 32);
    const low = this.words[2 * pool] + (shifted - high * 2 ** 32);
    this.words[2 * pool] = low;
    this.words[2 * pool + 1] += high + Number(low >= 2 ** 32);
  }

  private repack(counter: number, value: number): boolean {
    const { values } = this;
    const pool = counter >> 2;
    for (let at = 0; at < 4; at++) values[at] = this.at(4 * pool + at);
    values[counter & 3] = value;
    const [first, second, third] = [
      bitLength(values[0]),
      bitLength(values[1]),
      bitLength(values[2]),
    ];
    const last = BITS - first - second - third;
    if (bitLength(values[3]) > last) return false;
    this.words.fill(0, 2 * pool, 2 * pool + 2);
    for (let at = 0, start = 0; at < 4; start += bitLength(values[at++]))
      this.deposit(pool, values[at], start);
    this.configurations[pool] = FIRST_WITH[last * (BITS + 1) + third] + second;
    return true;
  }
}
