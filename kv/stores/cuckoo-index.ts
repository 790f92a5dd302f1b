import { otherBucket, scaleHash } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';

export const NO_SLOT = -1;
const SLOTS = 4;
/** Buckets that a search for room may look at. */
const MAX_SEARCH = 2048;

/**
 * Partial-key cuckoo hashing, which MemC3 and SILT's log share. A slot has a short tag of its key
 * and a reference to the key's record. The tag alone gives the slot's other bucket, so moving an
 * entry never reads its key. Every access is atomic, so other threads may search meanwhile.
 */
export class CuckooIndex {
  readonly buckets: number;

  /** A tag of 0 is an empty slot. */
  constructor(
    readonly tags: Uint8Array | Uint16Array,
    readonly references: Uint32Array,
  ) {
    this.buckets = Math.floor(tags.length / SLOTS);
  }

  tagOf(hash: number): number {
    return 1 + scaleHash(mix32(hash), 256 ** this.tags.BYTES_PER_ELEMENT - 1);
  }

  firstBucket(hash: number): number {
    return scaleHash(hash, this.buckets);
  }

  otherBucket(bucket: number, tag: number): number {
    return otherBucket(bucket, tag, this.buckets);
  }

  /** The first slot with the hash's tag whose record `isWanted`. */
  find(hash: number, isWanted: (reference: number) => boolean): number {
    const tag = this.tagOf(hash);
    for (
      let choice = 0, bucket = this.firstBucket(hash);
      choice < 2;
      choice++, bucket = this.otherBucket(bucket, tag)
    ) {
      for (let slot = SLOTS * bucket; slot < SLOTS * (bucket + 1); slot++) {
        if (Atomics.load(this.tags, slot) === tag && isWanted(Atomics.load(this.references, slot)))
          return slot;
      }
    }
    return NO_SLOT;
  }

  put(slot: number, tag: number, reference: number): void {
    Atomics.store(this.references, slot, reference);
    Atomics.store(this.tags, slot, tag);
  }

  move(from: number, to: number): void {
    this.put(to, this.tags[from], this.references[from]);
    this.put(from, 0, 0);
  }

  /**
   * Empties a slot in one of the hash's buckets, or gives NO_SLOT and changes nothing. It finds a
   * whole path first, and then moves the hole back along it, so no entry is ever out of the table.
   */
  makeRoom(hash: number, move = (from: number, to: number): void => this.move(from, to)): number {
    const first = this.firstBucket(hash);
    const buckets = [first, this.otherBucket(first, this.tagOf(hash))];
    // Breadth first: bucket 2 + 4p + s is where slot s of bucket p could go.
    for (let node = 0; node < buckets.length; node++) {
      for (let slot = SLOTS * buckets[node]; slot < SLOTS * (buckets[node] + 1); slot++) {
        if (this.tags[slot] === 0) return this.pullHole(slot, node, buckets, move);
        if (buckets.length < MAX_SEARCH)
          buckets.push(this.otherBucket(buckets[node], this.tags[slot]));
      }
    }
    return NO_SLOT;
  }

  private pullHole(
    hole: number,
    node: number,
    buckets: number[],
    move: (from: number, to: number) => void,
  ): number {
    for (; node >= 2; node = (node - 2) >> 2) {
      const from = SLOTS * buckets[(node - 2) >> 2] + ((node - 2) & 3);
      move(from, hole);
      hole = from;
    }
    return hole;
  }
}
