import { Random } from '../random.js';
import { load, save } from '../saving/envelope.js';
import { selectRank } from '../select.js';
import { type Sampling, samplingFor } from './pivot.js';
import { type DecodeItem, type EncodeItem, readEntries, writeEntries } from './saved-entries.js';
import {
  capacityFor,
  type QMaxOptions,
  type QMaxSettings,
  readSettings,
  settingsFrom,
  writeSettings,
} from './settings.js';
import { Candidates, checkValue, type Ranked } from './top.js';

/** Maintenance is paced to make this many passes before the array fills. One usually does. */
const PASSES = 4;

/** One partition of the offsets from `low` to `high`, which has come as far as `at`. */
interface Pass {
  low: number;
  /** Values before this are under the pivot. */
  less: number;
  at: number;
  /** Values from this on are over it. */
  greater: number;
  high: number;
  pivot: number;
}

/**
 * `QMax` with no pauses: each `add` does O(1/γ) steps of maintenance. The array is a ring. While
 * new values join its tail, the oldest stretch is partitioned, and its small values leave the head.
 */
export class DeamortizedQMax<T = void> extends Candidates<T> {
  private readonly values: Float64Array;
  private readonly items: T[];
  private readonly random: Random;
  private readonly sampling: Sampling;
  private readonly settings: QMaxSettings;
  /** How many more than q the stretch holds. */
  private readonly excess: number;
  private readonly stepsPerAdd: number;
  private head = 0;
  private length = 0;
  private threshold = NaN;
  private pass?: Pass;

  constructor(q: number, options: Omit<QMaxOptions, 'pivot'> = {}) {
    super(q);
    const { alpha, delta, seed } = (this.settings = settingsFrom(options));
    const capacity = capacityFor(q, options);
    this.values = new Float64Array(capacity);
    this.items = new Array<T>(capacity);
    this.random = new Random(seed);
    this.excess = Math.ceil(0.6 * (capacity - q));
    this.sampling = samplingFor(this.excess / q, alpha, delta);
    const addsAllowed = Math.min(this.sampling.eta * this.excess, capacity - q - this.excess);
    this.stepsPerAdd = Math.ceil((PASSES * (q + this.excess)) / Math.max(1, addsAllowed));
  }

  static fromBytes<T = void>(bytes: Uint8Array, decode?: DecodeItem<T>): DeamortizedQMax<T> {
    return load('DeamortizedQMax', bytes, (fields) => {
      const top = new DeamortizedQMax<T>(fields.number(), readSettings(fields));
      top.threshold = fields.number();
      fields.arrayInto(top.random.state);
      if (fields.flag()) {
        const high = fields.whole(top.q + top.excess);
        const greater = fields.whole(high);
        const at = fields.whole(greater);
        const less = fields.whole(at);
        top.pass = { low: fields.whole(less), less, at, greater, high, pivot: fields.number() };
      }
      for (const item of readEntries(fields, top.values, top.values.length - 1, decode))
        top.items[top.length++] = item;
      return top;
    });
  }

  add(value: number, item: T): void {
    if (typeof value === 'number' && value <= this.threshold) return;
    checkValue(value);
    const tail = this.placeOf(this.length++);
    this.values[tail] = value;
    this.items[tail] = item;
    if (this.length < this.q + this.excess) return;
    // Only a run of bad pivots lets the ring fill. Then, to stay exact, this add finishes the work.
    do this.maintain();
    while (this.length === this.values.length);
  }

  toBytes(encode?: EncodeItem<T>): Uint8Array {
    return save('DeamortizedQMax', (fields) => {
      const { pass } = this;
      fields.numbers(this.q);
      writeSettings(fields, this.settings);
      fields.numbers(this.threshold);
      fields.array(this.random.state);
      fields.numbers(Number(pass !== undefined));
      if (pass) fields.numbers(pass.high, pass.greater, pass.at, pass.less, pass.low, pass.pivot);
      writeEntries(fields, this.entries(), encode);
    });
  }

  protected entries(): Ranked<T>[] {
    return Array.from({ length: this.length }, (_, at) => ({
      value: this.values[this.placeOf(at)],
      item: this.items[this.placeOf(at)],
    }));
  }

  private placeOf(offset: number): number {
    const place = this.head + offset;
    return place < this.values.length ? place : place - this.values.length;
  }

  private swap(one: number, other: number): void {
    const { values, items } = this;
    const a = this.placeOf(one);
    const b = this.placeOf(other);
    const value = values[a];
    const item = items[a];
    values[a] = values[b];
    items[a] = items[b];
    values[b] = value;
    items[b] = item;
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

  private startPass(low: number, high: number): Pass {
    const pivot = this.samplePivot(low, high, this.settings.alpha * this.excess);
    return (this.pass = { low, less: low, at: low, greater: high, high, pivot });
  }

  /** A few more steps of quickselect, which stops at any cut that frees enough and keeps q. */
  private maintain(): void {
    const { excess } = this;
    let pass = this.pass ?? this.startPass(0, this.q + excess);
    for (let steps = 0; ;) {
      while (pass.at < pass.greater) {
        const value = this.values[this.placeOf(pass.at)];
        if (value < pass.pivot) this.swap(pass.at++, pass.less++);
        else if (value > pass.pivot) this.swap(pass.at, --pass.greater);
        else pass.at++;
        if (++steps === this.stepsPerAdd) return;
      }
      const { low, less, greater, high, pivot } = pass;
      if (less > excess) pass = this.startPass(low, less);
      else if (greater < this.sampling.eta * excess) pass = this.startPass(greater, high);
      else if (greater === 0) pass = this.startPass(low, high);
      else return this.release(Math.min(greater, excess), pivot);
    }
  }

  private release(count: number, pivot: number): void {
    this.pass = undefined;
    this.head = this.placeOf(count);
    this.length -= count;
    this.threshold = this.threshold > pivot ? this.threshold : pivot;
  }
}
