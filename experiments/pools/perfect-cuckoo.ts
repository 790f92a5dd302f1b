import { otherBucket } from '../../sketches/hash.js';
import { mix32, Random } from '../../sketches/random.js';

const SLOTS = 4;
const BUCKET_BYTES = 6 * SLOTS;
/** With fewer, what is left of a key would not fit 15 bits. */
const MIN_BUCKETS = 2 ** 17;
const MAX_KICKS = 500;

/**
 * The Counter Pools paper's baseline: a perfect cuckoo filter with 32-bit counts. A key's bucket
 * stands for part of it, so a slot has a 16-bit tag: the rest, and which of its buckets this is.
 */
export class PerfectCuckoo {
  private readonly buckets: number;
  private readonly tags: Uint16Array;
  /** 0 in an empty slot. */
  private readonly counts: Uint32Array;
  private readonly random = new Random(1);

  constructor(bytes: number) {
    this.buckets = Math.floor(bytes / BUCKET_BYTES);
    if (this.buckets < MIN_BUCKETS) throw new RangeError('the table is too small for its tags');
    this.tags = new Uint16Array(SLOTS * this.buckets);
    this.counts = new Uint32Array(SLOTS * this.buckets);
  }

  get(key: number): number {
    const slot = this.find(key);
    return slot < 0 ? 0 : this.counts[slot];
  }

  add(key: number, count: number): void {
    const slot = this.find(key);
    if (slot >= 0) this.counts[slot] += count;
    else this.insert(key, count);
  }

  private find(key: number): number {
    const hash = mix32(key) >>> 0;
    const rest = Math.floor(hash / this.buckets);
    const bucket = hash - rest * this.buckets;
    const slot = this.findIn(bucket, 2 * rest);
    return slot >= 0 ? slot : this.findIn(otherBucket(bucket, rest, this.buckets), 2 * rest + 1);
  }

  private findIn(bucket: number, tag: number): number {
    for (let slot = SLOTS * bucket; slot < SLOTS * (bucket + 1); slot++)
      if (this.tags[slot] === tag && this.counts[slot] !== 0) return slot;
    return -1;
  }

  private insert(key: number, count: number): void {
    const { tags, counts, buckets } = this;
    const hash = mix32(key) >>> 0;
    let [bucket, tag] = [hash % buckets, 2 * Math.floor(hash / buckets)];
    for (let kicks = 0; kicks < MAX_KICKS; kicks++) {
      let slot = SLOTS * bucket;
      while (slot < SLOTS * (bucket + 1) && counts[slot] !== 0) slot++;
      const isFull = slot === SLOTS * (bucket + 1);
      // A newcomer tries both of its buckets before it evicts.
      if (!isFull || kicks > 0) {
        if (isFull) slot -= 1 + (this.random.bits() & 3);
        [tags[slot], counts[slot], tag, count] = [tag, count, tags[slot], counts[slot]];
        if (count === 0) return;
      }
      bucket = otherBucket(bucket, tag >> 1, buckets);
      tag ^= 1;
    }
    throw new RangeError('the table is full');
  }
}
