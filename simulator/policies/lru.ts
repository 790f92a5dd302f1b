import { type Evictor, HIT, MISS, policyType } from '../policy.js';
import { ABSENT, ListPolicy } from '../structures/keyed-lists.js';

export class Lru extends ListPolicy implements Evictor {
  get full(): boolean {
    return this.lists.length() === this.size;
  }

  victim(): number {
    return this.lists.keyOf(this.lists.oldest());
  }

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    this.lists.moveToNewest(node);
    return HIT;
  }

  fill(key: number): void {
    if (this.has(key)) return;
    if (this.full) this.lists.replaceOldest(key);
    else this.lists.push(key);
  }
}

export const lru = policyType({
  summary: 'evicts the least recently read key',
  parameters: {},
  create: ({ size }) => new Lru(size),
});
