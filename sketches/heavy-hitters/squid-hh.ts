import { InputError } from '../../common/errors.js';
import { checkInteger, checkNumber } from '../../common/numbers.js';
import { checkWeight } from '../hash.js';
import { FIRST_FREE_BYTE, type Kernels, loadKernels } from '../kernels.js';
import { samplingFor } from '../qmax/pivot.js';
import { Random } from '../random.js';
import { selectRank } from '../select.js';
import { type FlowEstimate, type FlowKey, highWord, joinWords, lowWord } from './keys.js';
import { BUCKET_SLOTS, CounterTable, hashWords, NOT_FOUND, SLOT_BYTES } from './table.js';

/** The share of slots above water that calls for a new level. Nearer 0.9, insertions kick often. */
const MAX_LOAD = 0.8;
const MAX_KICKS = 64;
const BLOCK = 1024;
/** The layout of the memory that the kernel works in. */
const ROOM_AT = FIRST_FREE_BYTE;
const LOWS_AT = ROOM_AT + 64;
const HIGHS_AT = LOWS_AT + 4 * BLOCK;
const WEIGHTS_AT = HIGHS_AT + 4 * BLOCK;
const TABLE_AT = WEIGHTS_AT + 8 * BLOCK;

export interface HeavyHitterOptions {
  /** γ: slots for each one that is sure to stay above water, less one. The default is 1. */
  gamma?: number;
  /** δ: the chance that any level, in the whole stream, is set too high. The default is 0.01. */
  delta?: number;
  seed?: number;
  /** With `false`, it runs in plain JavaScript, to the same result. */
  simd?: boolean;
}

/** The chance of failure allowed to the n-th maintenance, from 1. Over all n they sum to δ. */
export function failureBudget(delta: number, maintenance: number): number {
  return maintenance === 1 ? delta / 2 : delta / 4 ** Math.ceil(Math.log2(maintenance));
}

/**
 * SQUID-HH: weighted heavy hitters in fixed memory. A newcomer starts from the water level, and
 * takes the place of a counter at or under it, so nothing ever sweeps the table.
 */
export class HeavyHitters {
  private readonly table: CounterTable;
  private readonly kernels?: Kernels;
  private readonly random: Random;
  private readonly gamma: number;
  private readonly delta: number;
  /** One cell: how many more counters may rise above the level. */
  private readonly room: Int32Array;
  private readonly block: { lows: Int32Array; highs: Int32Array; weights: Float64Array };
  private level = 0;
  private maintenances = 0;

  /** @param counters 16 bytes each. */
  constructor(
    counters: number,
    { gamma = 1, delta = 0.01, seed = 1, simd = true }: HeavyHitterOptions = {},
  ) {
    checkInteger(counters, 'the number of counters', { min: 8, max: 2 ** 26 });
    this.gamma = checkNumber(gamma, 'gamma', { min: 0.5, max: 100 });
    this.delta = checkNumber(delta, 'delta', { min: 1e-100, max: 0.999 });
    this.random = new Random(seed);
    const { kernels, buffer } = loadKernels(TABLE_AT + SLOT_BYTES * counters);
    this.kernels = simd ? kernels : undefined;
    this.table = new CounterTable(buffer, TABLE_AT, Math.floor(counters / BUCKET_SLOTS));
    this.room = new Int32Array(buffer, ROOM_AT, 1).fill(MAX_LOAD * this.table.slots);
    this.block = {
      lows: new Int32Array(buffer, LOWS_AT, BLOCK),
      highs: new Int32Array(buffer, HIGHS_AT, BLOCK),
      weights: new Float64Array(buffer, WEIGHTS_AT, BLOCK),
    };
  }

  /**
   * No estimate is further than this above the truth. With probability 1 - δ it is at most the
   * total weight times (1 + γ) over the number of counters.
   */
  get maxError(): number {
    return this.level;
  }

  add(key: FlowKey, weight = 1): void {
    const { block } = this;
    checkWeight(weight);
    block.lows[0] = lowWord(key);
    block.highs[0] = highWord(key);
    block.weights[0] = weight;
    this.addBlock(1);
  }

  /** Equal to `add` for each key in turn, and faster. `highs` holds the keys' upper words. */
  addAll(
    keys: Uint32Array | Int32Array,
    weights?: ArrayLike<number>,
    highs?: Uint32Array | Int32Array,
  ): void {
    if ([weights, highs].some((column) => column && column.length !== keys.length)) {
      throw new InputError('there must be as many weights and upper words as keys');
    }
    const { block } = this;
    const allWeights =
      weights &&
      (ArrayBuffer.isView(weights) ? (weights as Float64Array) : Float64Array.from(weights));
    if (!allWeights) block.weights.fill(1);
    if (!highs) block.highs.fill(0);
    for (let first = 0; first < keys.length; first += BLOCK) {
      block.lows.set(keys.subarray(first, first + BLOCK));
      if (highs) block.highs.set(highs.subarray(first, first + BLOCK));
      if (allWeights) block.weights.set(allWeights.subarray(first, first + BLOCK));
      this.addBlock(Math.min(BLOCK, keys.length - first));
    }
  }

  /** `maxError` for a key with no counter. */
  estimate(key: FlowKey): number {
    const slot = this.find(lowWord(key), highWord(key));
    return (slot !== NOT_FOUND && this.table.counter(slot)) || this.level;
  }

  /** Largest first. By default, every key that has a counter. */
  top(count = Infinity): FlowEstimate[] {
    const { table } = this;
    const used: number[] = [];
    for (let slot = 0; slot < table.slots; slot++) if (table.counter(slot) > 0) used.push(slot);
    return used
      .sort((a, b) => table.counter(b) - table.counter(a))
      .slice(0, count)
      .map((slot) => ({
        key: joinWords(table.low(slot), table.high(slot)),
        estimate: table.counter(slot),
      }));
  }

  private addBlock(count: number): void {
    const { table, kernels } = this;
    const { lows, highs, weights } = this.block;

    // The kernel stops at whatever needs a kick, a new level or an error.
    for (let at = 0; at < count; at++) {
      if (kernels)
        at = kernels.addWeights(
          TABLE_AT,
          table.buckets,
          this.level,
          ROOM_AT,
          LOWS_AT,
          HIGHS_AT,
          WEIGHTS_AT,
          at,
          count,
        );
      if (at < count) this.addWords(lows[at], highs[at], weights[at]);
    }
  }

  private find(low: number, high: number): number {
    const { table } = this;
    const hash = hashWords(low, high);
    const slot = table.findIn(table.bucket(hash, 0), low, high);
    return slot === NOT_FOUND ? table.findIn(table.bucket(hash, 1), low, high) : slot;
  }

  private addWords(low: number, high: number, weight: number): void {
    checkWeight(weight);
    if (weight === 0) return;
    if (this.room[0] <= 0) this.maintain();
    const { table, level } = this;
    const slot = this.find(low, high);
    // An empty slot matches the key 0.
    const before = (slot !== NOT_FOUND && table.counter(slot)) || level;
    if (before <= level && before + weight > level) this.room[0]--;
    if (slot === NOT_FOUND) this.insert(low, high, before + weight);
    else table.put(slot, low, high, before + weight);
  }

  private insert(low: number, high: number, counter: number): void {
    const { table, random } = this;
    for (let kicks = 1; ; kicks++) {
      const hash = hashWords(low, high);
      const one = table.bucket(hash, 0);
      const other = table.bucket(hash, 1);
      const least = table.leastIn(other, table.leastIn(one));
      if (table.counter(least) <= this.level) return this.place(least, low, high, counter);
      if (kicks % MAX_KICKS === 0) {
        this.maintain();
        // In a tiny table, a knot of keys can outlast every sampled level.
        if (kicks >= 4 * MAX_KICKS)
          this.level = Math.max(this.level, Math.min(counter, table.counter(least)));
        if (counter <= this.level) return;
      }
      const bits = random.bits();
      const slot = (bits & 4 ? one : other) + (bits & 3);
      const [nextLow, nextHigh, nextCounter] = [
        table.low(slot),
        table.high(slot),
        table.counter(slot),
      ];
      table.put(slot, low, high, counter);
      [low, high, counter] = [nextLow, nextHigh, nextCounter];
    }
  }

  private place(slot: number, low: number, high: number, counter: number): void {
    // The key 0 must go where a search finds it, and that is any empty slot before this one.
    const found = low === 0 && high === 0 ? this.find(0, 0) : NOT_FOUND;
    this.table.put(found === NOT_FOUND ? slot : found, low, high, counter);
  }

  /** Monte Carlo: no pass checks the pivot, so the samples grow as the stream goes on. */
  private maintain(): void {
    const { table, random } = this;
    const { samples, rank } = samplingFor(
      this.gamma,
      undefined,
      failureBudget(this.delta, ++this.maintenances),
    );
    const isWhole = samples >= table.slots;
    const sample = new Float64Array(Math.min(samples, table.slots));
    for (let at = 0; at < sample.length; at++)
      sample[at] = table.counter(isWhole ? at : random.below(table.slots));
    const level = (this.level = Math.max(
      this.level,
      selectRank(sample, Math.floor(((rank - 1) * sample.length) / samples)),
    ));
    let above = 0;
    for (const counter of sample) above += Number(counter > level);
    this.room[0] = Math.max(1, (MAX_LOAD - above / sample.length) * table.slots);
  }
}
