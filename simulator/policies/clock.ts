import { count } from '../../common/parameters.js';
import { type Capacity, HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

class Clock extends ListPolicy implements Policy {
  constructor(
    capacity: Capacity,
    private readonly maxMark: number,
  ) {
    super(capacity);
  }

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    this.lists.setMark(node, Math.min(this.maxMark, this.lists.markOf(node) + 1));
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    const lists = this.lists;
    if (lists.find(key) !== ABSENT) return;
    while (lists.weight() + weight > this.size) {
      const node = lists.oldest();
      if (lists.markOf(node) === 0) {
        lists.delete(node);
      } else {
        lists.setMark(node, lists.markOf(node) - 1);
        lists.renew(node);
      }
    }
    lists.push(key, 0, weight);
  }
}

export const clock = policyType({
  summary: 'FIFO with a second chance for keys that were hit',
  parameters: { bits: count(1, 1, 8, 'width of the hit counter') },
  takesBytes: true,
  create: (context, { bits }) => new Clock(context, 2 ** bits - 1),
});
