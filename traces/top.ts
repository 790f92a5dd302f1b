import { checkOptions } from '../common/arguments.js';
import { checkInteger } from '../common/numbers.js';
import { checkChoice } from '../sketches/checks.js';
import { HeavyHitters } from '../sketches/heavy-hitters/squid-hh.js';
import { highDigest, KeyNames, lowDigest } from './key-names.js';
import { KeyKind } from './keys.js';
import type { TraceOptions } from './options.js';
import { KIND_MASK, type RecordBatch, RUN, WRITE } from './record-batch.js';
import { Trace, type TraceInput } from './trace.js';

const DEFAULT_COUNTERS = 2 ** 18;
const BLOCK = 4096;
/** Finding the names that have lost their counters is slow, so several times as many may gather. */
const NAMES_PER_COUNTER = 6;

export interface TopOptions extends TraceOptions {
  /** The default is 10. */
  count?: number;
  by?: 'requests' | 'bytes';
  /** Sets the memory, and with it the error. The default is 2^18, or 8 for each key asked for if that is more. */
  counters?: number;
}

export interface TopKeys {
  /** Largest first. The true figure is from `atLeast` to `estimate`. */
  top: { key: string; estimate: number; atLeast: number }[];
  total: number;
  /** Also the most that a key with no counter can have. */
  maxError: number;
}

/** Feeds reads to the sketch. A key that is not a number goes by a 64-bit hash, with its name kept aside. */
class Feeder {
  total = 0;
  private readonly sketch: HeavyHitters;
  private readonly lows = new Int32Array(BLOCK);
  private readonly highs = new Int32Array(BLOCK);
  private readonly weights = new Float64Array(BLOCK);
  private length = 0;
  private readonly names: KeyNames;

  constructor(
    counters: number,
    private readonly byBytes: boolean,
  ) {
    this.sketch = new HeavyHitters(counters);
    this.names = new KeyNames(NAMES_PER_COUNTER * counters);
  }

  add(batch: RecordBatch): void {
    for (let record = 0; record < batch.length; record++) {
      const tag = batch.tags[record];
      if (tag & WRITE) continue;
      const weight = this.byBytes ? batch.weights[record] : 1;
      if ((tag & RUN) === 0) this.push(batch, record, weight * batch.counts[record]);
      for (let left = tag & RUN ? batch.counts[record] : 0; left > 0; left--) {
        this.push(batch, record, weight);
        if (left > 1) batch.advance(record);
      }
    }
  }

  finish(count: number): TopKeys {
    this.flush();
    const { maxError } = this.sketch;
    const flows = this.sketch.top(count);
    const texts = this.names.textsOf(flows);
    const top = flows.map(({ estimate }, rank) => ({
      key: texts[rank],
      estimate,
      atLeast: Math.max(0, estimate - maxError),
    }));
    return { top, total: this.total, maxError };
  }

  private push(batch: RecordBatch, record: number, weight: number): void {
    const kind = (batch.tags[record] & KIND_MASK) as KeyKind;
    const low = batch.low[record];
    const high = batch.high[record];
    if (kind === KeyKind.Integer) {
      this.lows[this.length] = low;
      this.highs[this.length] = high;
    } else {
      this.lows[this.length] = lowDigest(kind, batch.bytes, low, high);
      this.highs[this.length] = highDigest(kind, batch.bytes, low, high);
      this.names.add(kind, batch.bytes, low, high);
    }
    this.weights[this.length] = weight;
    this.total += weight;
    if (++this.length === BLOCK) this.flush();
  }

  private flush(): void {
    const { length, names } = this;
    this.sketch.addAll(
      this.lows.subarray(0, length),
      this.weights.subarray(0, length),
      this.highs.subarray(0, length),
    );
    this.length = 0;
    if (names.isFull) names.keepOnly(this.sketch.top());
  }
}

/** A trace's most read keys, in memory that does not grow with the trace. */
export async function topKeys(input: TraceInput, options: TopOptions = {}): Promise<TopKeys> {
  checkOptions(options);
  const by = checkChoice(options.by ?? 'requests', ['requests', 'bytes'], 'ranking');
  const count = checkInteger(options.count ?? 10, 'the count', { min: 1, max: 2 ** 19 });
  const { counters = Math.max(DEFAULT_COUNTERS, 8 * count) } = options;
  checkInteger(counters, 'the number of counters', { min: Math.max(8, count), max: 2 ** 22 });
  const feeder = new Feeder(counters, by === 'bytes');
  for await (const batch of (await Trace.open(input, options)).batches()) feeder.add(batch);
  return feeder.finish(count);
}
