import { checkInteger, checkNumber } from '../common/numbers.js';
import { checkEveryOption } from '../common/arguments.js';
import { checkSeed } from './checks.js';
import { addVisit } from './lrfu-score.js';
import { PivotFinder, plainCounting } from './qmax/pivot.js';

export interface LrfuOptions {
  /** Uses per slot after which a use counts half. The default is 4. */
  halfLife?: number;
  /** γ: of every 1 + γ slots, about one is kept above water, by its score. The default is 0.25. */
  gamma?: number;
  seed?: number;
}

/** SQUID-LRFU's scores and water level. A slot under water still serves until the hand takes it. */
export class LrfuSlots {
  private readonly scores: Float64Array;
  private readonly finder?: PivotFinder;
  private readonly scale: number;
  private readonly vacated: number[] = [];
  private now = 0;
  private level = -Infinity;
  private hand = 0;

  constructor(capacity: number, options: LrfuOptions = {}) {
    checkEveryOption(options, { halfLife: 'number', gamma: 'number', seed: 'number' });
    const { halfLife = 4, gamma = 0.25, seed = 1 } = options;
    checkSeed(seed);
    checkInteger(capacity, 'the capacity', { min: 1, max: 2 ** 26 });
    checkNumber(gamma, 'gamma', { min: 0.001, max: 10 });
    this.scale =
      (checkNumber(halfLife, 'the half-life', { min: 1e-9, max: 1e6 }) * capacity) / Math.LN2;
    this.scores = new Float64Array(capacity).fill(-Infinity);
    const kept = Math.max(1, Math.floor(capacity / (1 + gamma)));
    // Half a slot short, so that rounding up gives exactly the capacity.
    if (capacity > 1)
      this.finder = new PivotFinder(kept, { gamma: (capacity - kept - 0.5) / kept, seed });
  }

  /** Time counts reads, whether they hit or miss, and overwrites. */
  tick(): void {
    this.now++;
  }

  visit(slot: number): void {
    this.scores[slot] = addVisit(this.scores[slot], this.now, this.scale);
  }

  vacate(slot: number): void {
    this.scores[slot] = Infinity;
    this.vacated.push(slot);
  }

  /** A slot for a newcomer. Its old key, if it has one, is evicted. */
  take(): number {
    const slot = this.vacated.pop() ?? this.nextUnderWater();
    this.scores[slot] = this.now;
    return slot;
  }

  private nextUnderWater(): number {
    const { scores, finder } = this;
    if (!finder) return 0;
    for (;;) {
      while (this.hand < scores.length) if (scores[this.hand++] <= this.level) return this.hand - 1;
      this.level = finder.find(scores, plainCounting(scores)).value;
      this.hand = 0;
    }
  }
}
