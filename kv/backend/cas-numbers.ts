import { randomInt } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { hashBytes } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';
import type { Item } from '../wire/item.js';

const STRIPES = 2 ** 23;

/**
 * Where a store keeps no version with its items, a CAS number is made of the item's bytes and a count of
 * the writes to its key's stripe. Either changing makes an old number fail, and so does a restart.
 */
export class CasNumbers {
  private readonly seed = randomInt(2 ** 31);
  private readonly counts = new Uint16Array(STRIPES);

  /** Ask before reading the item, so that a number is never newer than its value. */
  writesTo(key: Buffer): number {
    return this.counts[this.hashOf(key) & (STRIPES - 1)];
  }

  /** Call this once the store has answered, whatever it said. */
  countWrite(key: Buffer): void {
    this.counts[this.hashOf(key) & (STRIPES - 1)]++;
  }

  /** It is never 0, and it survives a new expiry. */
  numberFor(key: Buffer, { value, flags, version }: Item, writes = this.writesTo(key)): bigint {
    if (version !== undefined) return BigInt(version);
    const seed = mix32(this.hashOf(key) ^ mix32(flags));
    const high = hashBytes(value, 0, value.length, seed) >>> 12;
    return BigInt(high * 2 ** 32 + crc32(value, seed >>> 0) + writes + 1);
  }

  private hashOf(key: Buffer): number {
    return hashBytes(key, 0, key.length, this.seed);
  }
}
