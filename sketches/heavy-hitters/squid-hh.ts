import { checkInteger, checkNumber } from '../../common/numbers.js';
import { checkEveryOption } from '../../common/arguments.js';
import { checkMergeable, checkSeed, checkWeight, WHOLE } from '../checks.js';
import { reserveWorkspace } from '../kernels.js';
import type { Key } from '../hash.js';
import { samplingFor } from '../qmax/pivot.js';
import { Random } from '../random.js';
import { load, save } from '../saving/envelope.js';
import { selectRank } from '../select.js';
import { type Batch, checkedBatch } from './batch.js';
import { type FlowEstimate, type FlowKey, highWord, isNamed, joinWords, lowWord } from './keys.js';
import { Names } from './names.js';
import { BLOCK, SimdFeed } from './simd-feed.js';
import { BUCKET_SLOTS, CounterTable, hashWords, NOT_FOUND, SLOT_BYTES } from './table.js';

/** The share of slots above water that calls for a new level. Nearer 0.9, insertions kick often. */
const MAX_LOAD = 0.8;
const MAX_KICKS = 64;
/** Names that have lost their counters may gather until there are this many for each slot. */
const NAMES_PER_SLOT = 2;

export interface HeavyHitterOptions {
  /** γ: slots for each one that is sure to stay above water, less one. The default is 1. */
  gamma?: number;
  /** δ: the chance that any level, in the whole stream, is set too high. The default is 0.01. */
  delta?: number;
  seed?: number;
  /** With `false`, it runs in plain JavaScript, to the same result. */
  simd?: boolean;
}

interface Flow {
  low: number;
  high: number;
  sum: number;
}

/** The chance of failure allowed to the n-th maintenance, from 1. Over all n they sum to δ. */
export function failureBudget(delta: number, maintenance: number): number {
  return maintenance === 1 ? delta / 2 : delta / 4 ** Math.ceil(Math.log2(maintenance));
}

/**
 * SQUID-HH: weighted heavy hitters in fixed memory. A newcomer starts from the water level, and
 * takes the place of a counter at or under it, so nothing ever sweeps the table.
 */
export class HeavyHitters<K extends Key = FlowKey> {
  private readonly table: CounterTable;
  private readonly feed?: SimdFeed;
  private readonly names = new Names();
  private readonly random: Random;
  private readonly gamma: number;
  private readonly delta: number;
  /** One cell: how many more counters may rise above the level. */
  private readonly room: Int32Array;
  private level = 0;
  private maintenances = 0;

  /** @param counters 16 bytes each. */
  constructor(counters: number, options: HeavyHitterOptions = {}) {
    checkEveryOption(options, {
      gamma: 'number',
      delta: 'number',
      seed: 'number',
      simd: 'boolean',
    });
    const { gamma = 1, delta = 0.01, seed = 1, simd = true } = options;
    checkInteger(counters, 'the number of counters', { min: 8, max: 2 ** 26 });
    this.gamma = checkNumber(gamma, 'gamma', { min: 0.5, max: 100 });
    this.delta = checkNumber(delta, 'delta', { min: 1e-100, max: 0.999 });
    this.random = new Random(checkSeed(seed));
    const tableBytes = SLOT_BYTES * counters;
    const workspace = simd ? reserveWorkspace(tableBytes + 4) : undefined;
    const { buffer, address } = workspace ?? {
      buffer: new ArrayBuffer(tableBytes + 4),
      address: 0,
    };
    this.table = new CounterTable(buffer, address, Math.floor(counters / BUCKET_SLOTS));
    this.room = new Int32Array(buffer, address + tableBytes, 1).fill(MAX_LOAD * this.table.slots);
    this.feed = workspace && new SimdFeed(workspace, this.table, this.room);
  }

  static fromBytes<K extends Key = FlowKey>(
    bytes: Uint8Array,
    options: Pick<HeavyHitterOptions, 'simd'> = {},
  ): HeavyHitters<K> {
    checkEveryOption(options, { simd: 'boolean' });
    return load('HeavyHitters', bytes, (fields) => {
      const slots = fields.whole(fields.left / SLOT_BYTES);
      const [gamma, delta] = [fields.number(), fields.number()];
      const sketch = new HeavyHitters<K>(slots, { gamma, delta, simd: options.simd });
      sketch.level = fields.number();
      fields.expect(sketch.level >= 0);
      sketch.maintenances = fields.whole();
      sketch.room[0] = fields.whole(slots);
      fields.arrayInto(sketch.random.state);
      sketch.table.read(fields);
      sketch.names.read(fields);
      return sketch;
    });
  }

  /**
   * No estimate is further than this above the truth. With probability 1 - δ it is at most the
   * total weight times (1 + γ) over the number of counters.
   */
  get maxError(): number {
    return this.level;
  }

  add(key: K, weight = 1): void {
    const { feed } = this;
    checkWeight(weight);
    const low = lowWord(key);
    const high = highWord(key);
    if (isNamed(key)) {
      this.forgetNames();
      this.names.addAll([key]);
    }
    if (feed) {
      feed.lows[0] = low;
      feed.highs[0] = high;
      feed.weights[0] = weight;
      if (feed.run(this.level, 0, 1) === 1) return;
    }
    this.addWords(low, high, weight);
  }

  /**
   * Equal to `add` for each key in turn, and faster. If it throws, it has added nothing. An
   * Int32Array holds keys' lower words, whatever their sign, and `highs` their upper words.
   */
  addAll(
    keys: ArrayLike<K> | Uint32Array | Int32Array,
    weights?: ArrayLike<number>,
    highs?: Uint32Array | Int32Array,
  ): void {
    const batch = checkedBatch(keys, weights, highs);
    this.names.addAll(batch.names);
    if (this.feed) this.addInBlocks(batch, this.feed);
    else this.addInTurn(batch);
    this.forgetNames();
  }

  /** `maxError` for a key with no counter. */
  estimate(key: K): number {
    return this.estimateWords(lowWord(key), highWord(key));
  }

  /** Largest first. By default, every key that has a counter. */
  top(count = Infinity): FlowEstimate<K>[] {
    if (count !== Infinity) checkInteger(count, 'the count', WHOLE);
    const { table, names } = this;
    return table
      .ranked()
      .slice(0, count)
      .map((slot) => {
        const words = joinWords(table.low(slot), table.high(slot));
        return { key: names.get(words) ?? words, estimate: table.counter(slot) } as FlowEstimate<K>;
      });
  }

  /** Adds the other's stream to this one's. `maxError` keeps its bound, for their total weight. */
  merge(other: HeavyHitters<K>): this {
    checkMergeable<HeavyHitters<K>>(this, other, HeavyHitters, ({ table, gamma }) => ({
      counters: table.slots,
      gamma,
    }));
    const { table } = this;
    const flowsOf = ({ table: from }: HeavyHitters<K>): Flow[] =>
      from.ranked().map((slot) => {
        const [low, high] = [from.low(slot), from.high(slot)];
        return { low, high, sum: this.estimateWords(low, high) + other.estimateWords(low, high) };
      });
    const onlyTheirs = flowsOf(other).filter(({ low, high }) => table.counterOf(low, high) === 0);
    const flows = [...flowsOf(this), ...onlyTheirs].sort((a, b) => b.sum - a.sum);
    this.names.addAll(other.names.values());
    this.maintenances = Math.max(this.maintenances, other.maintenances);
    this.refill(flows, this.level + other.level);
    this.forgetNames();
    return this;
  }

  toBytes(): Uint8Array {
    return save('HeavyHitters', (fields) => {
      const { table, gamma, delta, level, maintenances, room } = this;
      fields.numbers(table.slots, gamma, delta, level, maintenances, room[0]);
      fields.array(this.random.state);
      table.write(fields);
      this.names.write(fields);
    });
  }

  private estimateWords(low: number, high: number): number {
    return this.table.counterOf(low, high) || this.level;
  }

  private forgetNames(): void {
    const { table, names } = this;
    if (names.size > NAMES_PER_SLOT * table.slots)
      names.keepOnly((hash) => table.counterOf(lowWord(hash), highWord(hash)) > 0);
  }

  /** Makes the table hold `flows`, which are largest first, and raises the level past those left out. */
  private refill(flows: readonly Flow[], level: number): void {
    const { table } = this;
    const most = Math.floor(MAX_LOAD * table.slots);
    this.level = Math.max(level, flows.at(most)?.sum ?? 0);
    table.clear();
    for (const { low, high, sum } of flows) {
      const hash = hashWords(low, high);
      const least = table.leastIn(table.bucket(hash, 1), table.leastIn(table.bucket(hash, 0)));
      if (sum > this.level || table.counter(least) === 0) this.insert(low, high, sum);
    }
    this.room[0] = most - flows.filter(({ sum }) => sum > this.level).length;
  }

  private addInTurn({ lows, highs, weights }: Batch): void {
    for (let at = 0; at < lows.length; at++)
      this.addWords(lows[at] | 0, highs ? highs[at] | 0 : 0, weights ? weights[at] : 1);
  }

  private addInBlocks({ lows, highs, weights }: Batch, feed: SimdFeed): void {
    if (!weights) feed.weights.fill(1);
    if (!highs) feed.highs.fill(0);
    for (let first = 0; first < lows.length; first += BLOCK) {
      feed.lows.set(lows.subarray(first, first + BLOCK));
      if (highs) feed.highs.set(highs.subarray(first, first + BLOCK));
      if (weights) feed.weights.set(weights.subarray(first, first + BLOCK));
      this.addBlock(feed, Math.min(BLOCK, lows.length - first));
    }
  }

  private addBlock(feed: SimdFeed, count: number): void {
    for (let at = 0; (at = feed.run(this.level, at, count)) < count; at++)
      this.addWords(feed.lows[at], feed.highs[at], feed.weights[at]);
  }

  private addWords(low: number, high: number, weight: number): void {
    if (weight === 0) return;
    if (this.room[0] <= 0) this.maintain();
    const { table, level } = this;
    const slot = table.find(low, high);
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
      const nextLow = table.low(slot);
      const nextHigh = table.high(slot);
      const nextCounter = table.counter(slot);
      table.put(slot, low, high, counter);
      low = nextLow;
      high = nextHigh;
      counter = nextCounter;
    }
  }

  private place(slot: number, low: number, high: number, counter: number): void {
    // The key 0 must go where a search finds it, and that is any empty slot before this one.
    const found = low === 0 && high === 0 ? this.table.find(0, 0) : NOT_FOUND;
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
    for (let at = 0; at < sample.length; at++) above += Number(sample[at] > level);
    this.room[0] = Math.max(1, (MAX_LOAD - above / sample.length) * table.slots);
  }
}
