import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

/** Zhang, Yang, Yue, Vigfusson and Rashmi, NSDI 2024. */
class Sieve extends ListPolicy implements Policy {
  /** ABSENT stands for the oldest node. */
  private hand = ABSENT;

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    this.lists.setMark(node, 1);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    const lists = this.lists;
    if (lists.find(key) !== ABSENT) return;
    while (lists.weight() + weight > this.size) {
      const node = this.hand || lists.oldest();
      this.hand = lists.newerThan(node);
      if (lists.markOf(node) === 0) lists.delete(node);
      else lists.setMark(node, 0);
    }
    lists.push(key, 0, weight);
  }

  override remove(key: number): void {
    const node = this.lists.find(key);
    if (node === ABSENT) return;
    if (node === this.hand) this.hand = this.lists.newerThan(node);
    this.lists.delete(node);
  }
}

export const sieve = policyType({
  summary: 'CLOCK whose survivors keep their place in the queue',
  parameters: {},
  takesBytes: true,
  create: (context) => new Sieve(context),
});
