import { count, real } from '../../common/parameters.js';
import { type Capacity, HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

const SMALL = 0;
const MAIN = 1;
const GHOSTS = 2;
const MAX_HITS = 3;

/** Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023. */
class S3Fifo extends ListPolicy implements Policy {
  constructor(
    capacity: Capacity,
    private readonly mainSize: number,
    private readonly ghostSize: number,
    private readonly promotionHits: number,
  ) {
    super(capacity, 3, GHOSTS);
  }

  read(key: number): number {
    const lists = this.lists;
    const node = lists.find(key);
    if (node === ABSENT || lists.listOf(node) === GHOSTS) return MISS;
    if (lists.markOf(node) < MAX_HITS) lists.setMark(node, lists.markOf(node) + 1);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    const lists = this.lists;
    const ghost = lists.find(key);
    if (ghost !== ABSENT) {
      if (lists.listOf(ghost) !== GHOSTS) return;
      lists.delete(ghost);
    }
    while (lists.weight(SMALL) + lists.weight(MAIN) + weight > this.size) {
      if (lists.weight(MAIN) > this.mainSize || lists.length(SMALL) === 0) this.evictFromMain();
      else this.evictFromSmall();
    }
    lists.push(key, ghost === ABSENT ? SMALL : MAIN, weight);
  }

  private evictFromSmall(): void {
    const lists = this.lists;
    while (lists.length(SMALL) > 0) {
      const node = lists.oldest(SMALL);
      const promoted = lists.markOf(node) >= this.promotionHits;
      lists.moveToNewest(node, promoted ? MAIN : GHOSTS);
      if (!promoted) break;
      lists.setMark(node, 0);
    }
    while (lists.weight(GHOSTS) > this.ghostSize) lists.delete(lists.oldest(GHOSTS));
  }

  private evictFromMain(): void {
    const lists = this.lists;
    let node = lists.oldest(MAIN);
    for (; lists.markOf(node) > 0; node = lists.oldest(MAIN)) {
      lists.setMark(node, lists.markOf(node) - 1);
      lists.moveToNewest(node, MAIN);
    }
    lists.delete(node);
  }
}

export const s3fifo = policyType({
  summary: 'a small FIFO that filters for a main one, with ghosts',
  parameters: {
    small: real(0.1, 0, 1, 'share of the cache in the small queue'),
    ghosts: real(0.9, 0, 4, 'evicted keys remembered, as a share of the cache'),
    hits: count(2, 1, MAX_HITS, 'hits that earn a place in the main queue'),
  },
  takesBytes: true,
  create: ({ size, inBytes }, { small, ghosts, hits }) =>
    new S3Fifo({ size, inBytes }, size - Math.floor(size * small), Math.floor(size * ghosts), hits),
});
