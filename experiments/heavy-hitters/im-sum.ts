import { scaleHash } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';
import { selectRank } from '../../sketches/select.js';

/** As in the library's sketches, a key and a counter take 8 bytes each. */
const SLOT_BYTES = 16;
/** The same as SMED's. */
const MAX_LOAD = 0.75;

/**
 * IM-SUM (Ben Basat, Einziger, Friedman and Kassner, INFOCOM 2017). When its active table fills, it
 * finds an exact quantile, and moves the flows above that to its other table. A flow with no entry
 * is taken to be at the quantile.
 */
export class ImSum {
  /** Pairs of a key and its counter, by linear probing. A counter of 0 is an empty slot. */
  private active: Float64Array;
  private passive: Float64Array;
  private readonly slots: number;
  private readonly capacity: number;
  /** 1 / ε: no estimate is too high by more than the total weight over this. */
  readonly kept: number;
  private used = 0;
  private quantile = 0;

  /** @param gamma Spare entries for each one that is kept. */
  constructor(bytes: number, gamma: number) {
    this.slots = Math.floor(bytes / 2 / SLOT_BYTES);
    this.active = new Float64Array(2 * this.slots);
    this.passive = new Float64Array(2 * this.slots);
    this.capacity = Math.floor(MAX_LOAD * this.slots);
    this.kept = Math.ceil(this.capacity / (1 + gamma));
  }

  get bytes(): number {
    return this.active.byteLength + this.passive.byteLength;
  }

  add(key: number, weight: number): void {
    const cell = this.find(key);
    const held = this.active[cell + 1];
    this.active[cell] = key;
    this.active[cell + 1] = (held || this.quantile) + weight;
    if (held === 0 && ++this.used === this.capacity) this.maintain();
  }

  estimate(key: number): number {
    return this.active[this.find(key) + 1] || this.quantile;
  }

  private find(key: number): number {
    const { active } = this;
    let cell = 2 * scaleHash(mix32(key), this.slots);
    while (active[cell + 1] !== 0 && active[cell] !== key)
      cell = cell + 2 === active.length ? 0 : cell + 2;
    return cell;
  }

  private maintain(): void {
    const full = this.active;
    // The other table is idle, so the selection needs no memory of its own.
    const counters = this.passive.subarray(0, this.used);
    for (let cell = 1, at = 0; cell < full.length; cell += 2)
      if (full[cell] !== 0) counters[at++] = full[cell];
    this.quantile = selectRank(counters, this.used - this.kept);
    this.active = this.passive.fill(0);
    this.passive = full;
    this.used = 0;
    for (let from = 0; from < full.length; from += 2) {
      if (full[from + 1] <= this.quantile) continue;
      const to = this.find(full[from]);
      this.active[to] = full[from];
      this.active[to + 1] = full[from + 1];
      this.used++;
    }
  }
}
