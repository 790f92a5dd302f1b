import { count } from '../../common/parameters.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT, ListPolicy } from '../structures/keyed-lists.js';

class Clock extends ListPolicy implements Policy {
  constructor(
    size: number,
    private readonly maxMark: number,
  ) {
    super(size);
  }

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    if (this.lists.marks[node] < this.maxMark) this.lists.marks[node]++;
    return HIT;
  }

  fill(key: number): void {
    const lists = this.lists;
    if (this.has(key)) return;
    while (lists.length() === this.size) {
      const node = lists.oldest();
      if (lists.marks[node]-- === 0) lists.delete(node);
      else lists.moveToNewest(node);
    }
    lists.push(key);
  }
}

export const clock = policyType({
  summary: 'FIFO with a second chance for keys that were hit',
  parameters: { bits: count(1, 1, 8, 'width of the hit counter') },
  create: ({ size }, { bits }) => new Clock(size, 2 ** bits - 1),
});
