import { Random } from '../random.js';
import { selectRank } from '../select.js';
import { capacityFor, type QMaxOptions, type Sampling, samplingFor } from './pivot.js';
import { largest, type Ranked, refuseNaN, type TopQ } from './top.js';

/** Maintenance is paced to make this many passes before the array fills. One usually does. */
const PASSES = 4;

/**
 * `QMax` with no pauses: each `add` does O(1/γ) steps of maintenance. The array is a ring. While
 * new values join its tail, the oldest stretch is partitioned, and its small values leave the head.
 */
export class DeamortizedQMax<T = void> implements TopQ<T> {
  private readonly values: Float64Array;
  private readonly items: T[];
  private readonly random: Random;
  private readonly sampling: Sampling;
  private readonly alpha: number;
  /** How many more than q the stretch holds. */
  private readonly excess: number;
  private readonly stepsPerAdd: number;
  private head = 0;
  private length = 0;
  private threshold = NaN;
  private maintenance?: Iterator<void>;

  constructor(
    private readonly q: number,
    options: Omit<QMaxOptions, 'pivot'> = {},
  ) {
    const capacity = capacityFor(q, options);
    this.values = new Float64Array(capacity);
    this.items = new Array<T>(capacity);
    this.random = new Random(options.seed ?? 1);
    this.alpha = options.alpha ?? 0.8;
    this.excess = Math.ceil(0.6 * (capacity - q));
    this.sampling = samplingFor(this.excess / q, this.alpha, options.delta);
    const addsAllowed = Math.min(this.sampling.eta * this.excess, capacity - q - this.excess);
    this.stepsPerAdd = Math.ceil((PASSES * (q + this.excess)) / Math.max(1, addsAllowed));
  }

  add(value: number, item: T): void {
    if (value <= this.threshold) return;
    refuseNaN(value);
    const tail = this.placeOf(this.length++);
    this.values[tail] = value;
    this.items[tail] = item;
    if (this.length < this.q + this.excess) return;
    // Only a run of bad pivots lets the ring fill. Then, to stay exact, this add finishes the work.
    do {
      if ((this.maintenance ??= this.maintain()).next().done) this.maintenance = undefined;
    } while (this.length === this.values.length);
  }

  top(): Ranked<T>[] {
    const entries = Array.from({ length: this.length }, (_, at) => ({
      value: this.values[this.placeOf(at)],
      item: this.items[this.placeOf(at)],
    }));
    return largest(entries, this.q);
  }

  private placeOf(offset: number): number {
    const place = this.head + offset;
    return place < this.values.length ? place : place - this.values.length;
  }

  private swap(one: number, other: number): void {
    const { values, items } = this;
    const [a, b] = [this.placeOf(one), this.placeOf(other)];
    [values[a], values[b], items[a], items[b]] = [values[b], values[a], items[b], items[a]];
  }

  /** A value of about that rank among offsets `low` to `high`. */
  private samplePivot(low: number, high: number, rank: number): number {
    const sample = new Float64Array(Math.min(this.sampling.samples, high - low));
    for (let at = 0; at < sample.length; at++)
      sample[at] = this.values[this.placeOf(low + this.random.below(high - low))];
    return selectRank(
      sample,
      Math.min(
        sample.length - 1,
        Math.max(0, Math.floor(((rank - low) / (high - low)) * sample.length)),
      ),
    );
  }

  /** Quickselect, which stops at any cut that frees enough and keeps q. */
  private *maintain(): Generator<void> {
    const { excess } = this;
    let [low, high, steps] = [0, this.q + excess, 0];
    for (;;) {
      const pivot = this.samplePivot(low, high, this.alpha * excess);
      let [less, greater] = [low, high];
      for (let at = low; at < greater;) {
        const value = this.values[this.placeOf(at)];
        if (value < pivot) this.swap(at++, less++);
        else if (value > pivot) this.swap(at, --greater);
        else at++;
        if (++steps % this.stepsPerAdd === 0) yield;
      }
      if (less > excess) high = less;
      else if (greater < this.sampling.eta * excess) low = greater;
      else if (greater > 0) {
        this.release(Math.min(greater, excess), pivot);
        return;
      }
    }
  }

  private release(count: number, pivot: number): void {
    this.head = this.placeOf(count);
    this.length -= count;
    this.threshold = this.threshold > pivot ? this.threshold : pivot;
  }
}
