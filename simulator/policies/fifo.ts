import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ListPolicy } from '../structures/keyed-lists.js';

class Fifo extends ListPolicy implements Policy {
  read(key: number): number {
    return this.has(key) ? HIT : MISS;
  }

  fill(key: number): void {
    const lists = this.lists;
    if (this.has(key)) return;
    if (lists.length() === this.size) lists.replaceOldest(key);
    else lists.push(key);
  }
}

export const fifo = policyType({
  summary: 'evicts the oldest arrival',
  parameters: {},
  create: ({ size }) => new Fifo(size),
});
