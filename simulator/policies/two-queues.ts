import { real } from '../../common/parameters.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

/** The paper's Am, A1in and A1out. */
const MAIN = 0;
const NEWCOMERS = 1;
const GHOSTS = 2;

/** The full version of 2Q: Johnson and Shasha, VLDB 1994. */
class TwoQueues extends ListPolicy implements Policy {
  constructor(
    size: number,
    private readonly newcomerSize: number,
    private readonly ghostSize: number,
  ) {
    super({ size }, 3, GHOSTS);
  }

  read(key: number): number {
    const lists = this.lists;
    const node = lists.find(key);
    if (node === ABSENT || lists.listOf(node) === GHOSTS) return MISS;
    if (lists.listOf(node) === MAIN) lists.renew(node);
    return HIT;
  }

  fill(key: number): void {
    const lists = this.lists;
    const ghost = lists.find(key);
    if (ghost !== ABSENT) {
      if (lists.listOf(ghost) !== GHOSTS) return;
      lists.delete(ghost);
    }
    if (lists.length(MAIN) + lists.length(NEWCOMERS) === this.size) this.evict();
    lists.push(key, ghost === ABSENT ? NEWCOMERS : MAIN);
  }

  private evict(): void {
    const lists = this.lists;
    if (lists.length(NEWCOMERS) <= this.newcomerSize && lists.length(MAIN) > 0)
      return lists.delete(lists.oldest(MAIN));
    lists.moveToNewest(lists.oldest(NEWCOMERS), GHOSTS);
    if (lists.length(GHOSTS) > this.ghostSize) lists.delete(lists.oldest(GHOSTS));
  }
}

export const twoQueues = policyType({
  summary: 'a FIFO for newcomers, and an LRU for keys that come back after leaving it',
  parameters: {
    in: real(0.25, 0, 1, 'Kin: share of the slots that newcomers may keep'),
    out: real(0.5, 0, 4, 'Kout: evicted newcomers remembered, per slot'),
  },
  create: ({ size }, shares) =>
    new TwoQueues(size, Math.floor(size * shares.in), Math.floor(size * shares.out)),
});
