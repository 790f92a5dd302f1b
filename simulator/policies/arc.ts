import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT, ListPolicy } from '../structures/keyed-lists.js';

/** The paper's T1, T2, B1 and B2. */
const RECENT = 0;
const FREQUENT = 1;
const RECENT_GHOSTS = 2;
const FREQUENT_GHOSTS = 3;

/** Megiddo and Modha, FAST 2003, figure 4. */
class Arc extends ListPolicy implements Policy {
  /** p: the length that RECENT is steered toward. */
  private target = 0;

  constructor(size: number) {
    super(size, 4, 2 * size);
  }

  override has(key: number): boolean {
    const node = this.lists.find(key);
    return node !== ABSENT && this.lists.listOf(node) <= FREQUENT;
  }

  read(key: number): number {
    if (!this.has(key)) return MISS;
    this.lists.moveToNewest(this.lists.find(key), FREQUENT);
    return HIT;
  }

  fill(key: number): void {
    const node = this.lists.find(key);
    if (node === ABSENT) this.admitNew(key);
    else if (this.lists.listOf(node) > FREQUENT) this.admitGhost(node);
  }

  private admitNew(key: number): void {
    const { lists, size } = this;
    const recentSide = lists.length(RECENT) + lists.length(RECENT_GHOSTS);
    if (recentSide === size) {
      lists.delete(lists.oldest(lists.length(RECENT) < size ? RECENT_GHOSTS : RECENT));
    } else if (recentSide + lists.length(FREQUENT) + lists.length(FREQUENT_GHOSTS) === 2 * size) {
      lists.delete(lists.oldest(FREQUENT_GHOSTS));
    }
    this.makeRoom(false);
    lists.push(key, RECENT);
  }

  private admitGhost(node: number): void {
    const lists = this.lists;
    const wasFrequent = lists.listOf(node) === FREQUENT_GHOSTS;
    const recent = lists.length(RECENT_GHOSTS);
    const frequent = lists.length(FREQUENT_GHOSTS);
    this.target = wasFrequent
      ? Math.max(0, this.target - Math.max(1, recent / frequent))
      : Math.min(this.size, this.target + Math.max(1, frequent / recent));
    this.makeRoom(wasFrequent);
    lists.moveToNewest(node, FREQUENT);
  }

  private makeRoom(forFrequent: boolean): void {
    const { lists, target } = this;
    const recent = lists.length(RECENT);
    // Writes leave holes, which the paper does not have.
    if (recent + lists.length(FREQUENT) < this.size) return;
    const overTarget = recent > target || (forFrequent && recent === target);
    if (recent === this.size || (recent > 0 && overTarget)) {
      lists.moveToNewest(lists.oldest(RECENT), RECENT_GHOSTS);
    } else {
      lists.moveToNewest(lists.oldest(FREQUENT), FREQUENT_GHOSTS);
    }
  }
}

export const arc = policyType({
  summary: 'balances recency and frequency by its ghosts’ hits',
  parameters: {},
  create: ({ size }) => new Arc(size),
});
