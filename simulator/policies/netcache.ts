import { grown } from '../../common/arrays.js';
import { count, real, type Values } from '../../common/parameters.js';
import { mix32, Random } from '../../sketches/random.js';
import { HIT, MISS, type Policy, type PolicyContext, policyType } from '../policy.js';
import { REQUESTS_PER_MS } from '../timing.js';

/** The paper's sizes: a Count-Min sketch of 16-bit counters, and a Bloom filter. */
const SKETCH = { rows: 4, width: 2 ** 16, most: 2 ** 16 - 1 };
const FILTER = { rows: 3, width: 2 ** 18 };

const PARAMETERS = {
  threshold: count(8, 1, SKETCH.most, 'misses in a period that make a key hot'),
  period: real(1000, 0.001, 1e9, 'milliseconds between resets of all counts'),
  updates: real(10_000, 0.001, 1e12, 'keys that the controller can insert in a second'),
  delay: real(1, 0, 1e9, 'milliseconds from a report until the controller can act on it'),
  samples: count(16, 1, 1024, 'cached keys that it compares to find a victim'),
  rate: real(
    1000 * REQUESTS_PER_MS,
    1,
    1e12,
    'requests a second, which sets the clock for all of these',
  ),
};

/** The switch counts, and reports keys that get hot. Only its controller puts one in. */
class NetCache implements Policy {
  private readonly sketch = new Uint16Array(SKETCH.rows * SKETCH.width);
  private readonly filter = new Uint8Array(FILTER.rows * FILTER.width);
  private readonly random: Random;
  /** By slot. */
  private readonly keys: number[] = [];
  private readonly hits: number[] = [];
  private readonly isValid: boolean[] = [];
  /** From 1, so that 0 can mean absent. */
  private slotOf = new Int32Array(0);
  private reports: { key: number; dueAt: number }[] = [];
  private handled = 0;
  /** Times count requests. */
  private now = 0;
  private freeAt = 0;
  private resetAt: number;

  constructor(
    private readonly context: PolicyContext,
    private readonly values: Values<typeof PARAMETERS>,
  ) {
    this.random = new Random(context.seed);
    this.resetAt = this.after(values.period);
  }

  reserve(keyCount: number): void {
    this.slotOf = grown(this.slotOf, keyCount);
  }

  read(key: number): number {
    this.runController();
    const slot = this.slotOf[key] - 1;
    if (slot >= 0) {
      this.hits[slot]++;
      return this.isValid[slot] ? HIT : MISS;
    }
    if (this.estimate(key, 1) >= this.values.threshold && this.isNewlyHot(key))
      this.reports.push({ key, dueAt: this.after(this.values.delay) });
    return MISS;
  }

  /** A key that was written keeps its slot, and gets its value back in the data plane. */
  fill(key: number): void {
    if (this.slotOf[key]) this.isValid[this.slotOf[key] - 1] = true;
  }

  remove(key: number): void {
    if (this.slotOf[key]) this.isValid[this.slotOf[key] - 1] = false;
  }

  private after(milliseconds: number): number {
    return this.now + (milliseconds * this.values.rate) / 1000;
  }

  private cell(key: number, row: number, width: number): number {
    return (
      row * width + (mix32(this.context.hashes.values[key] ^ mix32(row + width)) & (width - 1))
    );
  }

  private estimate(key: number, added: number): number {
    let least = SKETCH.most;
    for (let row = 0; row < SKETCH.rows; row++) {
      const cell = this.cell(key, row, SKETCH.width);
      least = Math.min(
        least,
        (this.sketch[cell] = Math.min(SKETCH.most, this.sketch[cell] + added)),
      );
    }
    return least;
  }

  private isNewlyHot(key: number): boolean {
    let marks = 0;
    for (let row = 0; row < FILTER.rows; row++) {
      const cell = this.cell(key, row, FILTER.width);
      marks += this.filter[cell];
      this.filter[cell] = 1;
    }
    return marks < FILTER.rows;
  }

  /** Reading counters costs it nothing here; only an insertion takes time. */
  private runController(): void {
    if (++this.now >= this.resetAt) {
      for (const counts of [this.sketch, this.filter, this.hits]) counts.fill(0);
      [this.reports, this.handled, this.resetAt] = [[], 0, this.after(this.values.period)];
    }
    while (this.freeAt <= this.now && this.handled < this.reports.length) {
      const { key, dueAt } = this.reports[this.handled];
      if (dueAt > this.now) return;
      this.handled++;
      if (this.insert(key))
        this.freeAt = Math.max(this.freeAt, this.now - 1) + this.values.rate / this.values.updates;
    }
  }

  private insert(key: number): boolean {
    const { keys, hits } = this;
    const heat = this.estimate(key, 0);
    let slot = keys.length;
    if (slot === this.context.size) {
      slot = this.random.below(keys.length);
      for (let sample = 1; sample < this.values.samples; sample++) {
        const other = this.random.below(keys.length);
        if (hits[other] < hits[slot]) slot = other;
      }
      if (hits[slot] >= heat) return false;
      this.slotOf[keys[slot]] = 0;
    }
    [keys[slot], hits[slot], this.isValid[slot]] = [key, heat, true];
    this.slotOf[key] = slot + 1;
    return true;
  }
}

export const netcache = policyType({
  summary: 'switch cache: NetCache, whose controller inserts the keys that a sketch reports',
  parameters: PARAMETERS,
  needs: 'hashes',
  create: (context, values) => new NetCache(context, values),
});
