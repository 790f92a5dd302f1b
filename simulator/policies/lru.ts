import { type Evictor, HIT, MISS, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

export class Lru extends ListPolicy implements Evictor {
  get full(): boolean {
    return this.lists.length() === this.size;
  }

  has(key: number): boolean {
    return this.lists.find(key) !== ABSENT;
  }

  victim(): number {
    return this.lists.keyOf(this.lists.oldest());
  }

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    this.lists.renew(node);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    if (this.lists.find(key) === ABSENT) this.lists.pushWithin(this.size, key, weight);
  }
}

export const lru = policyType({
  summary: 'evicts the least recently read key',
  parameters: {},
  takesBytes: true,
  create: (context) => new Lru(context),
});
