import { grown } from '../../common/arrays.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { KeyHeap } from '../structures/key-heap.js';

/** Admits every miss, as the published tables do. */
class Belady extends KeyHeap implements Policy {
  private position = 0;
  /** Kept by key, because more reads may pass before a delayed reply comes. */
  private nextRead = new Int32Array(0);

  constructor(
    size: number,
    private readonly nextUse: Int32Array,
  ) {
    super(size);
  }

  override reserve(keyCount: number): void {
    super.reserve(keyCount);
    this.nextRead = grown(this.nextRead, keyCount);
  }

  read(key: number): number {
    this.nextRead[key] = this.nextUse[this.position++];
    if (!this.has(key)) return MISS;
    this.fill(key);
    return HIT;
  }

  fill(key: number): void {
    this.set(key, -this.nextRead[key]);
  }

  remove(key: number): void {
    this.position++;
    this.delete(key);
  }
}

export const belady = policyType({
  summary: 'evicts the key whose next read is furthest off; holds the whole trace in memory',
  parameters: {},
  needs: 'future',
  create: ({ size, future }) => new Belady(size, future.nextUse()),
});
