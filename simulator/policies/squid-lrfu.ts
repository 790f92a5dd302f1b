import { grown } from '../../common/arrays.js';
import { real } from '../../common/parameters.js';
import { LrfuSlots } from '../../sketches/lrfu-slots.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';

const EMPTY = -1;

/** `LrfuCache`, over numbered keys. */
class SquidLrfu implements Policy {
  private readonly keys: Int32Array;
  /** The slot that each key was last put in. */
  private places = new Int32Array(0);

  constructor(
    size: number,
    private readonly slots: LrfuSlots,
  ) {
    this.keys = new Int32Array(size).fill(EMPTY);
  }

  reserve(keyCount: number): void {
    this.places = grown(this.places, keyCount);
  }

  read(key: number): number {
    this.slots.tick();
    if (!this.has(key)) return MISS;
    this.slots.visit(this.places[key]);
    return HIT;
  }

  fill(key: number): void {
    if (!this.has(key)) this.keys[(this.places[key] = this.slots.take())] = key;
  }

  remove(key: number): void {
    if (!this.has(key)) return;
    this.keys[this.places[key]] = EMPTY;
    this.slots.vacate(this.places[key]);
  }

  private has(key: number): boolean {
    return this.keys[this.places[key]] === key;
  }
}

export const squidLrfu = policyType({
  summary: 'LRFU in software, with a water level in place of a heap',
  parameters: {
    halfLife: real(4, 1e-9, 1e6, 'requests per slot that halve a weight'),
    gamma: real(0.25, 0.001, 10, 'γ: slots that may be evicted, for each that may not'),
  },
  create: ({ size, seed }, values) => new SquidLrfu(size, new LrfuSlots(size, { ...values, seed })),
});
