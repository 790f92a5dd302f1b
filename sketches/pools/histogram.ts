import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkCount, checkInstance, shown } from '../checks.js';
import type { Key } from '../hash.js';
import { mix32, Random, unmix32 } from '../random.js';
import { load, save } from '../saving/envelope.js';
import { Pools64 } from './pools64.js';

const MAX_KICKS = 500;
const MAX_BUCKET_BITS = 28;

function wordOf(key: Key): number {
  return typeof key === 'number' && key >>> 0 === key ? key : wordOfBigInt(key);
}

function wordOfBigInt(key: Key): number {
  if (typeof key === 'bigint' && BigInt.asUintN(32, key) === key) return Number(key);
  throw new InputError(
    `a key must be an integer from 0 to 2^32 - 1, not ${shown(key)}; CountMin and HeavyHitters take others`,
  );
}

/**
 * Exact counts of 32-bit keys: a cuckoo table whose buckets are pools. An entry moves to its other
 * bucket when its pool runs out of bits. A key is scrambled one-to-one, and its bucket stands for
 * part of it, so a slot stores only the rest, with a bit for which of its two buckets it is in.
 */
export class Histogram {
  /** Distinct keys. */
  size = 0;
  private readonly random = new Random(1);
  private bucketBits = 0;
  private tags: Uint16Array | Uint32Array = new Uint16Array(0);
  private counts = new Pools64(1);

  /** It grows by itself past `expectedKeys`. */
  constructor(expectedKeys = 1024) {
    checkInteger(expectedKeys, 'the expected number of keys', { min: 1, max: 2 ** 29 });
    this.allocate(Math.max(2, Math.ceil(Math.log2(expectedKeys / 4 / 0.9))));
  }

  static fromBytes(bytes: Uint8Array): Histogram {
    return load('Histogram', bytes, (fields) => {
      const histogram = new Histogram(1);
      // A bucket takes at least 18 bytes.
      histogram.allocate(fields.whole(Math.log2(fields.left / 18)));
      histogram.size = fields.whole(histogram.tags.length);
      fields.arrayInto(histogram.random.state);
      fields.arrayInto(histogram.tags);
      histogram.counts.read(fields);
      return histogram;
    });
  }

  get bytes(): number {
    return this.tags.byteLength + this.counts.bytes;
  }

  get(key: Key): number {
    const slot = this.find(wordOf(key));
    return slot < 0 ? 0 : this.counts.at(slot);
  }

  add(key: Key, count = 1): void {
    checkCount(count);
    const word = wordOf(key);
    const slot = this.find(word);
    const total = count + (slot < 0 ? 0 : this.counts.at(slot));
    checkCount(total);
    if (total === 0 || (slot >= 0 && this.counts.set(slot, total))) return;
    if (slot >= 0) this.counts.set(slot, 0);
    else this.size++;
    this.settle([[word, total]]);
  }

  /** Adds the other's counts to these. The two may differ in size. */
  merge(other: Histogram): this {
    checkInstance(other, Histogram, 'what is merged');
    const entries = [...other];
    for (const [key, count] of entries) checkCount(this.get(key) + count);
    for (const [key, count] of entries) this.add(key, count);
    return this;
  }

  toBytes(): Uint8Array {
    return save('Histogram', (fields) => {
      fields.numbers(this.bucketBits, this.size);
      fields.array(this.random.state);
      fields.array(this.tags);
      this.counts.write(fields);
    });
  }

  *[Symbol.iterator](): Generator<[key: number, count: number]> {
    for (let slot = 0; slot < this.tags.length; slot++) {
      if (this.counts.at(slot) > 0) yield [this.keyAt(slot), this.counts.at(slot)];
    }
  }

  private allocate(bucketBits: number): void {
    this.bucketBits = checkInteger(bucketBits, 'the histogram’s size in bits', {
      min: 2,
      max: MAX_BUCKET_BITS,
    });
    this.tags = new (32 - bucketBits + 1 <= 16 ? Uint16Array : Uint32Array)(4 << bucketBits);
    this.counts = new Pools64(1 << bucketBits);
  }

  private tagOf(key: number, choice: number): number {
    return ((mix32(key) >>> this.bucketBits) << 1) | choice;
  }

  /** Takes a first bucket to the tag's, and the tag's back to the first. */
  private shift(bucket: number, tag: number): number {
    return (bucket ^ (tag & 1 ? mix32(tag) | 1 : 0)) & ((1 << this.bucketBits) - 1);
  }

  private keyAt(slot: number): number {
    const tag = this.tags[slot];
    return unmix32(((tag >>> 1) << this.bucketBits) | this.shift(slot >> 2, tag)) >>> 0;
  }

  private find(key: number): number {
    for (let choice = 0; choice < 2; choice++) {
      const tag = this.tagOf(key, choice);
      const first = 4 * this.shift(mix32(key), tag);
      for (let slot = first; slot < first + 4; slot++)
        if (this.tags[slot] === tag && this.counts.at(slot) > 0) return slot;
    }
    return -1;
  }

  private tryPlace(key: number, count: number, choice: number): boolean {
    const tag = this.tagOf(key, choice);
    const first = 4 * this.shift(mix32(key), tag);
    for (let slot = first; slot < first + 4; slot++) {
      if (this.counts.at(slot) > 0) continue;
      this.tags[slot] = tag;
      return this.counts.set(slot, count);
    }
    return false;
  }

  private settle(homeless: [key: number, count: number][]): void {
    for (let kicks = 0, entry; (entry = homeless.pop());) {
      const [key, count] = entry;
      if (this.tryPlace(key, count, 0) || this.tryPlace(key, count, 1)) continue;
      if (++kicks > MAX_KICKS) return this.grow([entry, ...homeless]);
      // A large count may need the bits of several neighbours.
      const choice = this.random.bits() & 1;
      const first = 4 * this.shift(mix32(key), this.tagOf(key, choice));
      do {
        const slot = first + (this.random.bits() & 3);
        if (this.counts.at(slot) > 0) homeless.push([this.keyAt(slot), this.counts.at(slot)]);
        this.counts.set(slot, 0);
      } while (!this.tryPlace(key, count, choice));
    }
  }

  private grow(homeless: [key: number, count: number][]): void {
    const entries = [...this, ...homeless];
    this.allocate(this.bucketBits + 1);
    for (const entry of entries) this.settle([entry]);
  }
}
