import { execFileSync } from 'node:child_process';
import { median } from '../common/arrays.js';
import { rate } from '../experiments/race/race.js';
import { findTool } from '../common/tools.js';
import {
  CountMin,
  HeapQMax,
  HeavyHitters,
  Int32QMax,
  QMax,
  type QMaxOptions,
  Smed,
  type TopQ,
} from '../sketches/index.js';
import { mix32, Random } from '../sketches/random.js';
import { ZipfSampler } from '../traces/zipf.js';
import { printTable, skip, target } from './harness.js';

const INTEGERS = 150e6;
const Q = 1e6;
const STREAM = 5e6;
const KEYS = 1e6;
const SKEWS = [0.6, 1, 1.4];
const MEMORY_BYTES = 2 ** 18;

/** Millions in a second of processor time: medians, with the rivals taking turns to meet the same noise. */
function rates(count: number, ...rivals: (() => void)[]): number[] {
  const turns = [0, 1, 2].map(() => rivals.map((work) => rate(count, work)));
  return rivals.map((_, at) => median(turns.map((turn) => turn[at])));
}

function inBatch(integers: Int32Array, q: number, options: QMaxOptions & { simd?: boolean } = {}) {
  return (): void => new Int32QMax(q, options).addAll(integers);
}

function inTurn(integers: Int32Array, create: () => TopQ<void>) {
  return (): void => {
    const top = create();
    for (let at = 0; at < integers.length; at++) top.add(integers[at]);
  };
}

/** Random order is q-MAX's easy case, since few values pass its threshold. When values rise, all do. */
function againstTheHeap(integers: Int32Array): void {
  const rising = new Int32Array(STREAM).map((_, at) => at);
  const cases = [
    ['random, q = 10^6', integers, Q],
    ['random, q = 100', integers, 100],
    ['rising, q = 10^6', rising, Q],
  ] as const;
  const races = cases.map(([, stream, q]) =>
    rates(
      stream.length,
      inBatch(stream, q),
      inBatch(stream, q, { simd: false }),
      inTurn(stream, () => new QMax(q)),
      inTurn(stream, () => new HeapQMax(q)),
    ),
  );
  printTable([
    ['γ = 0.25', 'Int32QMax, M/s', 'without SIMD', 'QMax, one at a time', 'a heap'],
    ...races.map((race, at) => [cases[at][0], ...race.map((figure) => figure.toFixed(0))]),
  ]);
  const [[batched, , , heap]] = races;
  target('times the heap, in batches', batched / heap, { atLeast: 3 });
}

function qMax(): void {
  const random = new Random(1);
  const integers = new Int32Array(INTEGERS).map(() => random.bits() >>> 1);
  againstTheHeap(integers);
  const races = [0.01, 0.05, 0.1, 0.25, 0.5, 1].map((gamma) => {
    const [squid, exact] = rates(
      INTEGERS,
      inBatch(integers, Q, { gamma }),
      inBatch(integers, Q, { gamma, pivot: 'exact' }),
    );
    return { gamma, squid, exact };
  });
  printTable([
    ['γ', 'SQUID, M/s', 'exact q-MAX', 'ratio'],
    ...races.map(({ gamma, squid, exact }) => [
      String(gamma),
      squid.toFixed(0),
      exact.toFixed(0),
      (squid / exact).toFixed(1),
    ]),
  ]);
  target(
    'times exact q-MAX, at its worst',
    Math.min(...races.map((race) => race.squid / race.exact)),
    { atLeast: 1 },
  );
  const theirs = findTool('squid-qmax');
  if (!theirs)
    return skip('the race with the authors’ C++', 'squid-qmax on PATH; see docs/development.md');
  const native = median([0, 1, 2].map(() => INTEGERS / Number(execFileSync(theirs)) / 1e6));
  const [squid] = rates(INTEGERS, inBatch(integers, Q));
  target(`times the authors’ C++ (${native.toFixed(0)}), in batches`, squid / native, {
    atLeast: 0.7,
  });
}

interface Stream {
  ranks: Int32Array;
  keys: Uint32Array;
  /** Like packets' lengths. */
  weights: Uint32Array;
}

function zipfStream(skew: number): Stream {
  const [random, sampler] = [new Random(2), new ZipfSampler(KEYS, skew)];
  const ranks = new Int32Array(STREAM).map(() => sampler.draw(random));
  return {
    ranks,
    keys: Uint32Array.from(ranks, (rank) => mix32(rank + 1)),
    weights: new Uint32Array(STREAM).map(() => 40 + random.below(1461)),
  };
}

interface Summary {
  add(key: number, weight: number): void;
  estimate(key: number): number;
}

function feeding({ keys, weights }: Stream, create: () => Summary) {
  return (): void => {
    const summary = create();
    for (let at = 0; at < STREAM; at++) summary.add(keys[at], weights[at]);
  };
}

/** The papers' on-arrival error: the root mean square over the stream, divided by its length. */
function nrmse(summary: Summary, { ranks, keys, weights }: Stream): number {
  const truth = new Float64Array(KEYS);
  let squares = 0;
  for (let at = 0; at < STREAM; at++) {
    summary.add(keys[at], weights[at]);
    squares += (summary.estimate(keys[at]) - (truth[ranks[at]] += weights[at])) ** 2;
  }
  return Math.sqrt(squares / STREAM) / STREAM;
}

function heavyHitters(streams: readonly Stream[]): void {
  const counters = MEMORY_BYTES / 16;
  const races = streams.map((stream) => {
    const { keys, weights } = stream;
    return [
      ...rates(
        STREAM,
        () => new HeavyHitters(counters).addAll(keys, weights),
        feeding(stream, () => new HeavyHitters(counters)),
        feeding(stream, () => new HeavyHitters(counters, { simd: false })),
        feeding(stream, () => new Smed(counters)),
      ),
      nrmse(new HeavyHitters(counters), stream),
      nrmse(new Smed(counters), stream),
    ];
  });
  printTable([
    ['Zipf', 'SQUID-HH, M/s', 'one at a time', 'without SIMD', 'SMED', 'SQUID-HH, NRMSE', 'SMED'],
    ...races.map((race, at) => [String(SKEWS[at]), ...race.map((figure) => figure.toPrecision(3))]),
  ]);
  target(
    'times SMED’s speed, in batches, at its worst',
    Math.min(...races.map(([ours, , , theirs]) => ours / theirs)),
    { atLeast: 1 },
  );
  target(
    'share of SMED’s error, at its worst',
    Math.max(...races.map(([, , , , ours, theirs]) => ours / theirs)),
    { atMost: 1 },
  );
}

function countMin(streams: readonly Stream[]): void {
  const ones = new Uint32Array(STREAM).fill(1);
  const ratio = (stream: Stream, conservative: boolean): number =>
    nrmse(new CountMin(MEMORY_BYTES, { conservative }), stream) /
    nrmse(new CountMin(MEMORY_BYTES, { conservative, counters: 'uint32' }), stream);
  const races = streams.map((stream) => [
    ratio({ ...stream, weights: ones }, false),
    ratio({ ...stream, weights: ones }, true),
    ratio(stream, false),
  ]);
  printTable([
    ['pooled error over 32-bit', 'Count-Min', 'conservative', 'Count-Min of bytes'],
    ...races.map((race, at) => [`Zipf ${SKEWS[at]}`, ...race.map((figure) => figure.toFixed(2))]),
  ]);
  target('share of the 32-bit error, at its worst', Math.max(...races.map(([plain]) => plain)), {
    atMost: 1,
  });
  const packets = { ...streams[1], weights: ones };
  const [pooled, plain] = rates(
    STREAM,
    feeding(packets, () => new CountMin(MEMORY_BYTES)),
    feeding(packets, () => new CountMin(MEMORY_BYTES, { counters: 'uint32' })),
  );
  console.log(`At Zipf ${SKEWS[1]}, M/s: pooled ${pooled.toFixed(1)}, 32-bit ${plain.toFixed(1)}`);
}

export function run(): void {
  qMax();
  const streams = SKEWS.map(zipfStream);
  console.log();
  heavyHitters(streams);
  console.log();
  countMin(streams);
}
