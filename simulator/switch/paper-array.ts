import { bucketOf } from '../../p4/hash.js';
import { CLOCK_START, HEADROOM, PAPER_TICK, type PaperSettings } from '../../p4/scores.js';
import { HIT } from '../policy.js';
import { EMPTY, REFUSED, ScoreArray } from './score-array.js';

/** Sections 3.3 and 4.3 of the paper. The P4 program holds the same scores modulo 2^32. */
export class PaperArray extends ScoreArray<PaperSettings> {
  readonly scores = new Float64Array(this.keys.length);
  now = CLOCK_START;

  get depth(): number {
    return (this.now - this.settings.waterScore) / PAPER_TICK;
  }

  age(score: number): number {
    return this.now + HEADROOM - score;
  }

  read(key: number): number {
    this.now += PAPER_TICK;
    const slot = this.slotOf(key);
    if (slot !== EMPTY) {
      this.scores[slot] = this.scoreAfterHit(this.scores[slot]);
      return HIT;
    }
    const first = this.slotIn(key, 0);
    for (let way = 0; way < this.ways; way++) {
      if (this.isUnderWater(this.scores[first + way])) return first + way + 1;
    }
    return REFUSED;
  }

  override fill(key: number, ticket: number): void {
    super.fill(key, ticket);
    this.countMiss();
  }

  protected scoreAfterHit(score: number): number {
    const { bonus, cap } = this.settings;
    return Math.min(Math.max(this.now, score + bonus), this.now + cap);
  }

  slotIn(key: number, way: number): number {
    return bucketOf(this.hashes.values[key], this.buckets) * this.ways + way;
  }

  protected isUnderWater(score: number): boolean {
    return score <= this.settings.waterScore;
  }
}
