import { type Capacity, HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';

/** The paper's T1, T2, B1 and B2. */
const RECENT = 0;
const FREQUENT = 1;
const RECENT_GHOSTS = 2;
const FREQUENT_GHOSTS = 3;

/** Megiddo and Modha, FAST 2003, figure 4. In bytes, each list's length is its weight. */
class Arc extends ListPolicy implements Policy {
  /** p: the length that RECENT is steered toward. */
  private target = 0;
  private readonly inBytes: boolean;

  constructor(capacity: Capacity) {
    super(capacity, 4, RECENT_GHOSTS);
    this.inBytes = capacity.inBytes ?? false;
  }

  read(key: number): number {
    const lists = this.lists;
    const node = lists.find(key);
    if (node === ABSENT || lists.listOf(node) > FREQUENT) return MISS;
    lists.moveToNewest(node, FREQUENT);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    const node = this.lists.find(key);
    if (node === ABSENT) this.admitNew(key, weight);
    else if (this.lists.listOf(node) > FREQUENT) this.admitGhost(node, weight);
  }

  private admitNew(key: number, weight: number): void {
    // Writes leave holes, which the paper does not have, so the history may be full while there is room.
    if (!this.inBytes || this.lacksRoom(weight)) this.trimHistory(weight);
    while (this.lacksRoom(weight)) {
      this.evict(false);
      if (this.lacksRoom(weight)) this.trimHistory(weight);
    }
    this.lists.push(key, RECENT, weight);
  }

  private admitGhost(node: number, weight: number): void {
    const lists = this.lists;
    const key = lists.keyOf(node);
    const wasFrequent = lists.listOf(node) === FREQUENT_GHOSTS;
    const recent = lists.weight(RECENT_GHOSTS);
    const frequent = lists.weight(FREQUENT_GHOSTS);
    this.target = wasFrequent
      ? Math.max(0, this.target - Math.max(1, recent / frequent))
      : Math.min(this.size, this.target + Math.max(1, frequent / recent));
    lists.delete(node);
    while (this.lacksRoom(weight)) this.evict(wasFrequent);
    lists.push(key, FREQUENT, weight);
  }

  private lacksRoom(weight: number): boolean {
    return this.lists.weight(RECENT) + this.lists.weight(FREQUENT) + weight > this.size;
  }

  /** Forgets one key if the lists are at their bounds. */
  private trimHistory(weight: number): void {
    const { lists, size } = this;
    const recentSide = lists.weight(RECENT) + lists.weight(RECENT_GHOSTS);
    if (recentSide + weight > size) {
      if (lists.length(RECENT_GHOSTS) > 0) lists.delete(lists.oldest(RECENT_GHOSTS));
      else this.dropRecent(weight);
    } else if (recentSide + lists.weight(FREQUENT) + lists.weight(FREQUENT_GHOSTS) >= 2 * size) {
      lists.delete(lists.oldest(FREQUENT_GHOSTS));
    }
  }

  private dropRecent(weight: number): void {
    const lists = this.lists;
    while (lists.weight(RECENT) + weight > this.size) lists.delete(lists.oldest(RECENT));
  }

  private evict(forFrequent: boolean): void {
    const { lists, target } = this;
    const recent = lists.weight(RECENT);
    const overTarget = recent > target || (forFrequent && recent === target);
    if ((recent > 0 && overTarget) || lists.length(FREQUENT) === 0)
      lists.moveToNewest(lists.oldest(RECENT), RECENT_GHOSTS);
    else lists.moveToNewest(lists.oldest(FREQUENT), FREQUENT_GHOSTS);
  }
}

export const arc = policyType({
  summary: 'balances recency and frequency by its ghosts’ hits',
  parameters: {},
  takesBytes: true,
  create: (context) => new Arc(context),
});
