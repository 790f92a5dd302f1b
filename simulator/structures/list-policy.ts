import type { Capacity } from '../policy.js';
import { ABSENT, KeyedLists, WeightedLists } from './keyed-lists.js';

/**
 * What the policies built on lists have in common. These methods see every subclass, which makes
 * them slow, so `read` and `fill` go to the lists themselves.
 */
export abstract class ListPolicy {
  protected readonly size: number;
  protected readonly lists: KeyedLists;

  /** @param firstGhosts Lists from this one on remember keys that are not cached. */
  constructor(
    { size, inBytes }: Capacity,
    lists = 1,
    private readonly firstGhosts = lists,
  ) {
    this.size = size;
    this.lists = inBytes ? new WeightedLists(lists) : new KeyedLists(lists);
  }

  reserve(keyCount: number): void {
    this.lists.reserve(keyCount);
  }

  prefetch(requests: Int32Array, from: number, to: number): void {
    this.lists.prefetch(requests, from, to);
  }

  weightOf(key: number): number {
    return this.lists.weightOf(this.lists.find(key));
  }

  /** A ghost stays: a write does not change what is known of its key's reads. */
  remove(key: number): void {
    const node = this.lists.find(key);
    if (node !== ABSENT && this.lists.listOf(node) < this.firstGhosts) this.lists.delete(node);
  }
}
