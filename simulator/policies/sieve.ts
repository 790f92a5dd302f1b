import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT, ListPolicy } from '../structures/keyed-lists.js';

/** Zhang, Yang, Yue, Vigfusson and Rashmi, NSDI 2024. */
class Sieve extends ListPolicy implements Policy {
  /** ABSENT stands for the oldest node. */
  private hand = ABSENT;

  read(key: number): number {
    const node = this.lists.find(key);
    if (node === ABSENT) return MISS;
    this.lists.marks[node] = 1;
    return HIT;
  }

  fill(key: number): void {
    const lists = this.lists;
    if (this.has(key)) return;
    while (lists.length() === this.size) {
      const node = this.hand || lists.oldest();
      this.hand = lists.newerThan(node);
      if (lists.marks[node] === 0) lists.delete(node);
      else lists.marks[node] = 0;
    }
    lists.push(key);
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
  create: ({ size }) => new Sieve(size),
});
