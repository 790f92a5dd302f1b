import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

class Fifo extends ListPolicy implements Policy {
  read(key: number): number {
    return this.lists.find(key) === ABSENT ? MISS : HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    if (this.lists.find(key) === ABSENT) this.lists.pushWithin(this.size, key, weight);
  }
}

export const fifo = policyType({
  summary: 'evicts the oldest arrival',
  parameters: {},
  takesBytes: true,
  create: (context) => new Fifo(context),
});
