import { checkInteger } from '../../common/numbers.js';
import { checkEveryOption } from '../../common/arguments.js';
import { checkSeed, checkWeight } from '../checks.js';
import { type Key, scaleHash } from '../hash.js';
import { Random } from '../random.js';
import { selectRank } from '../select.js';
import { highWord, lowWord } from './keys.js';
import { hashWords } from './table.js';

const MAX_LOAD = 0.75;
const SAMPLES = 1024;

/**
 * The baseline, after Anderson, Bevan, Lang, Liberty, Rhodes and Thaler (IMC 2017): linear probing,
 * and when that fills, a sweep that takes a sampled median off every counter.
 */
export class Smed {
  /** A slot is 16 bytes: the key's two words, then its counter, which is 0 if the slot is empty. */
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;
  private readonly random: Random;
  private used = 0;
  private offset = 0;

  constructor(
    private readonly slots: number,
    options: { seed?: number } = {},
  ) {
    checkEveryOption(options, { seed: 'number' });
    checkInteger(slots, 'the number of counters', { min: 8, max: 2 ** 26 });
    this.doubles = new Float64Array(2 * slots);
    this.words = new Int32Array(this.doubles.buffer);
    this.random = new Random(checkSeed(options.seed ?? 1));
  }

  /** No estimate is further than this above the truth, and none is below it. */
  get maxError(): number {
    return this.offset;
  }

  add(key: Key, weight = 1): void {
    const low = lowWord(key);
    if (checkWeight(weight) === 0) return;
    this.put(low, highWord(key), weight);
    if (this.used > MAX_LOAD * this.slots) this.sweep();
  }

  estimate(key: Key): number {
    return this.doubles[2 * this.find(lowWord(key), highWord(key)) + 1] + this.offset;
  }

  /** The key's slot, or the empty one where it would go. */
  private find(low: number, high: number): number {
    const { words, doubles } = this;
    let slot = scaleHash(hashWords(low, high), this.slots);
    while (
      doubles[2 * slot + 1] !== 0 &&
      (words[4 * slot] !== low || words[4 * slot + 1] !== high)
    ) {
      if (++slot === this.slots) slot = 0;
    }
    return slot;
  }

  private put(low: number, high: number, weight: number): void {
    const slot = this.find(low, high);
    if (this.doubles[2 * slot + 1] === 0) this.used++;
    this.words[4 * slot] = low;
    this.words[4 * slot + 1] = high;
    this.doubles[2 * slot + 1] += weight;
  }

  private sweep(): void {
    const { words, doubles, slots } = this;
    const sample = new Float64Array(Math.min(SAMPLES, this.used));
    for (let at = 0; at < sample.length;)
      if ((sample[at] = doubles[2 * this.random.below(slots) + 1]) > 0) at++;
    const median = selectRank(sample, sample.length >> 1);
    this.offset += median;
    // From an empty slot on, each survivor is put back at or before where it was.
    let slot = 0;
    while (doubles[2 * slot + 1] !== 0) slot++;
    this.used = 0;
    for (let step = 0; step < slots; step++, slot = slot + 1 === slots ? 0 : slot + 1) {
      const left = doubles[2 * slot + 1] - median;
      doubles[2 * slot + 1] = 0;
      if (left > 0) this.put(words[4 * slot], words[4 * slot + 1], left);
    }
  }
}
