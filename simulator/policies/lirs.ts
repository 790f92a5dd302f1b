import { real } from '../../common/parameters.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT, KeyedLists } from '../structures/keyed-lists.js';

/** The lists of cold keys: the paper's Q, and those that only the stack remembers. */
const RESIDENT = 0;
const GHOSTS = 1;

/** Jiang and Zhang, SIGMETRICS 2002. Their LIR blocks are hot here, and their HIR blocks cold. */
class Lirs implements Policy {
  /** S: keys by their last use, back to the oldest hot one. Any that is not in `cold` is hot. */
  private readonly stack = new KeyedLists();
  private readonly cold = new KeyedLists(2);
  private hotCount = 0;

  constructor(
    private readonly size: number,
    private readonly hotSize: number,
    private readonly stackSize: number,
  ) {}

  reserve(keyCount: number): void {
    this.stack.reserve(keyCount);
    this.cold.reserve(keyCount);
  }

  read(key: number): number {
    if (!this.has(key)) return MISS;
    this.use(key);
    return HIT;
  }

  fill(key: number): void {
    if (this.has(key)) return;
    const { stack, cold } = this;
    if (this.hotCount + cold.length(RESIDENT) === this.size) {
      const victim = cold.oldest(RESIDENT);
      if (stack.find(cold.keyOf(victim)) === ABSENT) cold.delete(victim);
      else cold.moveToNewest(victim, GHOSTS);
    }
    this.use(key);
  }

  remove(key: number): void {
    if (this.has(key)) this.forget(key);
  }

  private forget(key: number): void {
    const { stack, cold } = this;
    if (cold.find(key) !== ABSENT) cold.delete(cold.find(key));
    else if (stack.find(key) !== ABSENT) this.hotCount--;
    if (stack.find(key) !== ABSENT) stack.delete(stack.find(key));
    this.prune();
  }

  private has(key: number): boolean {
    const node = this.cold.find(key);
    return node === ABSENT ? this.stack.find(key) !== ABSENT : this.cold.listOf(node) === RESIDENT;
  }

  private use(key: number): void {
    const { stack, cold } = this;
    const inStack = stack.find(key);
    const inCold = cold.find(key);
    if (inStack === ABSENT) stack.push(key);
    else stack.renew(inStack);
    if (inCold !== ABSENT) cold.delete(inCold);
    if (inStack === ABSENT && this.hotCount === this.hotSize) cold.push(key, RESIDENT);
    else if (inStack === ABSENT || inCold !== ABSENT) this.hotCount++;
    if (this.hotCount > this.hotSize) {
      cold.push(stack.keyOf(stack.oldest()), RESIDENT);
      this.hotCount--;
    }
    this.prune();
    if (stack.length() > this.stackSize && cold.length(GHOSTS) > 0)
      this.forget(cold.keyOf(cold.oldest(GHOSTS)));
  }

  /** A cold key last used before every hot one cannot displace any of them. */
  private prune(): void {
    const { stack, cold } = this;
    while (stack.length() > 0) {
      const node = cold.find(stack.keyOf(stack.oldest()));
      if (node === ABSENT) return;
      if (cold.listOf(node) === GHOSTS) cold.delete(node);
      stack.delete(stack.oldest());
    }
  }
}

export const lirs = policyType({
  summary: 'keeps the keys whose last two reads were closest together',
  parameters: {
    cold: real(0.01, 0, 1, 'Lhirs: share of the slots for keys on trial, and at least one'),
    stack: real(2, 1, 1000, 'most keys in the stack, per slot'),
  },
  create: ({ size }, { cold, stack }) =>
    new Lirs(size, size - Math.max(1, Math.floor(size * cold)), Math.floor(size * stack)),
});
