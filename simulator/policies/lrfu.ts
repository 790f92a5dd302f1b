import { grown } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { oneOf, optional, real } from '../../common/parameters.js';
import { addVisit } from '../../sketches/lrfu-score.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { KeyHeap } from '../structures/key-heap.js';

const DEFAULT_HALF_LIFE = 4;

/** Lee and others, IEEE Transactions on Computers, 2001. Scores are in requests. */
class Lrfu extends KeyHeap implements Policy {
  private now = 0;
  /** Every key's last score, or 0; empty when history is off. */
  private remembered = new Float64Array(0);

  constructor(
    size: number,
    private readonly scale: number,
    private readonly keepsHistory: boolean,
  ) {
    super(size);
  }

  override reserve(keyCount: number): void {
    super.reserve(keyCount);
    if (this.keepsHistory) this.remembered = grown(this.remembered, keyCount);
  }

  read(key: number): number {
    this.now++;
    if (!this.has(key)) return MISS;
    this.visit(key, this.scoreOf(key));
    return HIT;
  }

  fill(key: number): void {
    if (!this.has(key)) this.visit(key, (this.keepsHistory && this.remembered[key]) || -Infinity);
  }

  remove(key: number): void {
    this.delete(key);
  }

  private visit(key: number, before: number): void {
    const score = addVisit(before, this.now, this.scale);
    this.set(key, score);
    if (this.keepsHistory) this.remembered[key] = score;
  }
}

export const lrfu = policyType({
  summary: 'evicts the lowest sum of decayed reads, exactly, from a heap',
  parameters: {
    c: optional(real(0, 0.5, 1 - 1e-12, 'what a read’s weight is multiplied by with each request')),
    halfLife: optional(
      real(0, 1e-9, 1e6, `requests per slot that halve a weight (${DEFAULT_HALF_LIFE} without c)`),
    ),
    history: oneOf(['no', 'yes'], 'remember the scores of evicted keys'),
  },
  check({ c, halfLife }) {
    if (c !== undefined && halfLife !== undefined) {
      throw new InputError('lrfu’s c and halfLife set the same thing; keep one');
    }
  },
  create({ size }, { c, halfLife, history }) {
    const scale =
      c === undefined ? ((halfLife ?? DEFAULT_HALF_LIFE) * size) / Math.LN2 : -1 / Math.log(c);
    return new Lrfu(size, scale, history === 'yes');
  },
});
