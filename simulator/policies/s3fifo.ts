import { count, real } from '../../common/parameters.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT, ListPolicy } from '../structures/keyed-lists.js';

const SMALL = 0;
const MAIN = 1;
const GHOSTS = 2;
const MAX_HITS = 3;

/** Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023. */
class S3Fifo extends ListPolicy implements Policy {
  constructor(
    size: number,
    private readonly mainSize: number,
    private readonly ghostSize: number,
    private readonly promotionHits: number,
  ) {
    super(size, 3, size + ghostSize + 1);
  }

  override has(key: number): boolean {
    const node = this.lists.find(key);
    return node !== ABSENT && this.lists.listOf(node) !== GHOSTS;
  }

  read(key: number): number {
    if (!this.has(key)) return MISS;
    const node = this.lists.find(key);
    if (this.lists.marks[node] < MAX_HITS) this.lists.marks[node]++;
    return HIT;
  }

  fill(key: number): void {
    const lists = this.lists;
    if (this.has(key)) return;
    const ghost = lists.find(key);
    if (ghost !== ABSENT) lists.delete(ghost);
    while (lists.length(SMALL) + lists.length(MAIN) === this.size) {
      if (lists.length(MAIN) > this.mainSize || lists.length(SMALL) === 0) this.evictFromMain();
      else this.evictFromSmall();
    }
    lists.push(key, ghost === ABSENT ? SMALL : MAIN);
  }

  private evictFromSmall(): void {
    const lists = this.lists;
    while (lists.length(SMALL) > 0) {
      const node = lists.oldest(SMALL);
      const promoted = lists.marks[node] >= this.promotionHits;
      lists.marks[node] = 0;
      lists.moveToNewest(node, promoted ? MAIN : GHOSTS);
      if (!promoted) break;
    }
    if (lists.length(GHOSTS) > this.ghostSize) lists.delete(lists.oldest(GHOSTS));
  }

  private evictFromMain(): void {
    const lists = this.lists;
    while (lists.marks[lists.oldest(MAIN)]-- > 0) lists.moveToNewest(lists.oldest(MAIN), MAIN);
    lists.delete(lists.oldest(MAIN));
  }
}

export const s3fifo = policyType({
  summary: 'a small FIFO that filters for a main one, with ghosts',
  parameters: {
    small: real(0.1, 0, 1, 'share of the slots in the small queue'),
    ghosts: real(0.9, 0, 4, 'evicted keys remembered, per slot'),
    hits: count(2, 1, MAX_HITS, 'hits that earn a place in the main queue'),
  },
  create: ({ size }, { small, ghosts, hits }) =>
    new S3Fifo(size, size - Math.floor(size * small), Math.floor(size * ghosts), hits),
});
