import { type Evictor, HIT, MISS, policyType } from '../policy.js';
import { KeyHeap } from '../structures/key-heap.js';

export class Lfu extends KeyHeap implements Evictor {
  victim(): number {
    return this.lowest();
  }

  read(key: number): number {
    if (!this.has(key)) return MISS;
    this.set(key, this.scoreOf(key) + 1);
    return HIT;
  }

  fill(key: number): void {
    if (!this.has(key)) this.set(key, 1);
  }

  remove(key: number): void {
    this.delete(key);
  }

  halveCounts(): void {
    this.rescore((count) => Math.floor(count / 2));
  }
}

export const lfu = policyType({
  summary: 'evicts the key with the fewest reads since it came in; of equals, the least recent',
  parameters: {},
  create: ({ size }) => new Lfu(size),
});
