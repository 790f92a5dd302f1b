import { bucketOf } from '../../p4/hash.js';
import type { Geometry } from '../../p4/scores.js';
import type { KeyHashes } from '../key-hashes.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { geometryOf, waysParameter } from '../switch/geometry.js';

const EMPTY = -1;

/** Zhao and others, SIGCOMM 2023: exact LRU within each small bucket. */
class P4Lru implements Policy {
  /** Each bucket's keys, most recent first. */
  private readonly keys: Int32Array;

  constructor(
    private readonly geometry: Geometry,
    private readonly hashes: KeyHashes,
  ) {
    this.keys = new Int32Array(geometry.ways * geometry.buckets).fill(EMPTY);
  }

  reserve(): void {
    // Nothing is kept by key.
  }

  read(key: number): number {
    const first = this.firstSlot(key);
    const slot = this.search(first, key);
    if (this.keys[slot] !== key) return MISS;
    this.promote(first, slot, key);
    return HIT;
  }

  fill(key: number): void {
    const first = this.firstSlot(key);
    const slot = this.search(first, key);
    if (this.keys[slot] !== key) this.promote(first, slot, key);
  }

  remove(key: number): void {
    const first = this.firstSlot(key);
    const slot = this.search(first, key);
    if (this.keys[slot] !== key) return;
    const end = first + this.geometry.ways;
    this.keys.copyWithin(slot, slot + 1, end)[end - 1] = EMPTY;
  }

  private firstSlot(key: number): number {
    return bucketOf(this.hashes.values[key], this.geometry.buckets) * this.geometry.ways;
  }

  /** The key's slot, or else the bucket's last. */
  private search(first: number, key: number): number {
    const last = first + this.geometry.ways - 1;
    let slot = first;
    while (slot < last && this.keys[slot] !== key) slot++;
    return slot;
  }

  private promote(first: number, slot: number, key: number): void {
    for (; slot > first; slot--) this.keys[slot] = this.keys[slot - 1];
    this.keys[first] = key;
  }
}

export const p4lru = policyType({
  summary: 'switch cache: LRU within buckets of three',
  parameters: { ways: waysParameter(3) },
  needs: 'hashes',
  create: ({ size, hashes }, { ways }) => new P4Lru(geometryOf(size, ways), hashes),
});
