import { Random } from '../../sketches/random.js';
import { grown } from '../../common/arrays.js';
import { type Evictor, HIT, MISS, policyType } from '../policy.js';

export class RandomEviction implements Evictor {
  /** A key's place in `keys`, which starts at 1; or 0. */
  private placeOfKey = new Int32Array(0);
  private readonly keys: Int32Array;
  private readonly random: Random;
  private length = 0;

  constructor(
    private readonly size: number,
    seed: number,
  ) {
    this.keys = new Int32Array(size + 1);
    this.random = new Random(seed);
  }

  get full(): boolean {
    return this.length === this.size;
  }

  reserve(keyCount: number): void {
    this.placeOfKey = grown(this.placeOfKey, keyCount);
  }

  has(key: number): boolean {
    return this.placeOfKey[key] !== 0;
  }

  victim(): number {
    return this.keys[1 + this.random.below(this.length)];
  }

  read(key: number): number {
    return this.has(key) ? HIT : MISS;
  }

  fill(key: number): void {
    if (this.has(key)) return;
    if (this.full) this.remove(this.victim());
    this.keys[++this.length] = key;
    this.placeOfKey[key] = this.length;
  }

  remove(key: number): void {
    const place = this.placeOfKey[key];
    if (place === 0) return;
    const last = (this.keys[place] = this.keys[this.length--]);
    this.placeOfKey[last] = place;
    this.placeOfKey[key] = 0;
  }
}

export const random = policyType({
  summary: 'evicts any key',
  parameters: {},
  create: ({ size, seed }) => new RandomEviction(size, seed),
});
