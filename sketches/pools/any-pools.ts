import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkCount } from '../checks.js';
import { decodePartition, encodePartition, starsAndBars } from './partitions.js';
import { bitLength, checkPool, type Pools, type PoolShape } from './pools.js';

/** Pools of any shape. Each access decodes the pool, so `Pools64` is far faster for its one shape. */
export class AnyPools implements Pools {
  readonly perPool: number;
  private readonly shape: PoolShape;
  private readonly memory: Buffer;
  private readonly configurations: Uint8Array | Uint16Array | Uint32Array;
  private readonly poolBytes: number;
  /** Steps of growth that a pool has to share out. */
  private readonly steps: number;

  constructor(pools: number, shape: PoolShape) {
    const { bits, counters, startBits, stepBits } = shape;
    this.shape = { bits, counters, startBits, stepBits };
    checkInteger(bits, 'a pool’s bits', { min: 1, max: 1024 });
    this.perPool = checkInteger(counters, 'a pool’s counters', { min: 1, max: bits });
    checkInteger(startBits, 'a counter’s starting bits', {
      min: 0,
      max: Math.floor(bits / counters),
    });
    checkInteger(stepBits, 'a counter’s step', { min: 1, max: bits });
    this.steps = Math.floor((bits - counters * startBits) / stepBits);
    const layouts = starsAndBars(this.steps, counters);
    if (layouts > 2 ** 32)
      throw new InputError('that shape has over 2^32 layouts; use fewer counters or a larger step');
    this.poolBytes = Math.ceil(bits / 8);
    this.memory = Buffer.alloc(
      checkInteger(pools, 'the number of pools', { min: 1, max: 2 ** 31 / this.poolBytes }) *
        this.poolBytes,
    );
    const Numbers = layouts <= 2 ** 8 ? Uint8Array : layouts <= 2 ** 16 ? Uint16Array : Uint32Array;
    // The last in order: the leftmost counter holds every spare bit.
    this.configurations = new Numbers(pools).fill(layouts - 1);
  }

  get bytes(): number {
    return this.memory.length + this.configurations.byteLength;
  }

  configuration(pool: number): number {
    return this.configurations[checkPool(pool, this.configurations.length)];
  }

  get(counter: number): number {
    return this.unpack(this.poolOf(counter))[counter % this.perPool];
  }

  set(counter: number, value: number): boolean {
    checkCount(value);
    const { bits, startBits, stepBits } = this.shape;
    const pool = this.poolOf(counter);
    const values = this.unpack(pool).with(counter % this.perPool, value);
    const grown: number[] = [];
    let [word, offset, spare] = [0n, 0, this.steps];
    for (const held of values.slice(0, -1)) {
      const steps = Math.max(0, Math.ceil((bitLength(held) - startBits) / stepBits));
      word |= BigInt(held) << BigInt(offset);
      offset += startBits + steps * stepBits;
      spare -= steps;
      grown.unshift(steps);
    }
    const last = values[this.perPool - 1];
    if (spare < 0 || offset + bitLength(last) > bits) return false;
    word |= BigInt(last) << BigInt(offset);
    this.memory.write(
      word.toString(16).padStart(2 * this.poolBytes, '0'),
      pool * this.poolBytes,
      'hex',
    );
    this.configurations[pool] = encodePartition([spare, ...grown], this.steps);
    return true;
  }

  private poolOf(counter: number): number {
    checkInteger(counter, 'the counter', {
      min: 0,
      max: this.configurations.length * this.perPool - 1,
    });
    return Math.floor(counter / this.perPool);
  }

  /** Counter 0 is in the lowest bits, and a configuration lists sizes from the highest. */
  private unpack(pool: number): number[] {
    const { startBits, stepBits } = this.shape;
    let word = BigInt(
      `0x${this.memory.toString('hex', pool * this.poolBytes, (pool + 1) * this.poolBytes)}`,
    );
    const [, ...grown] = decodePartition(this.configurations[pool], this.steps, this.perPool);
    const values = grown.reverse().map((steps) => {
      const size = startBits + steps * stepBits;
      const value = BigInt.asUintN(size, word);
      word >>= BigInt(size);
      return Number(value);
    });
    return [...values, Number(word)];
  }
}
