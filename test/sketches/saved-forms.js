/** What the files in `fixtures/sketches-v1` were made from: seed 1, after 200 updates. */
import { Buffer } from 'node:buffer';
import * as sketches from '../../sketches/index.js';

const { CountMin, CuckooFilter, DataSketch, HeavyHitters, Histogram, Int32QMax, SketchLayout } =
  sketches;

const KEYS = Array.from(
  { length: 150 },
  (_, at) => [at, `key ${at}`, 2n ** 63n + BigInt(at), Buffer.of(at)][at % 4],
);
const keyFrom = (random) => KEYS[Math.floor(random.fraction() ** 2 * KEYS.length)];

/** Values tie often, so which items are kept depends on every part of the state. */
const ranking = (Top) => ({
  create: (seed) => new Top(seed % 2 ? 20 : 300, { seed, gamma: 1, delta: 0.9 }),
  update: (top, random, at) => top.add(random.below(4 + (at >> 4)), keyFrom(random)),
  answers: (top) => top.top(),
});

export const FORMS = {
  HeavyHitters: {
    create: (seed) => new HeavyHitters(32, { seed }),
    update: (sketch, random) => sketch.add(keyFrom(random), 10 * random.fraction()),
    answers: (sketch) => [sketch.maxError, sketch.top(), KEYS.map((key) => sketch.estimate(key))],
  },
  CountMin: {
    create: (seed) =>
      new CountMin(333, {
        seed,
        rows: 3,
        counters: seed % 3 ? 'pooled' : 'uint32',
        conservative: seed % 2 === 0,
      }),
    update: (sketch, random) => sketch.add(keyFrom(random), 2 ** random.below(18)),
    answers: (sketch) => KEYS.map((key) => sketch.estimate(key)),
  },
  Histogram: {
    create: () => new Histogram(1),
    update: (histogram, random) => histogram.add(random.below(60) ** 5, 2 ** random.below(20)),
    answers: (histogram) => [histogram.size, ...histogram],
  },
  CuckooFilter: {
    create: (seed) => new CuckooFilter(100, { seed, semiSorted: seed % 2 === 1 }),
    update: (filter, random) => filter[filter.load < 0.85 ? 'add' : 'delete'](keyFrom(random)),
    answers: (filter) => [filter.size, KEYS.map((key) => filter.has(key))],
  },
  QMax: ranking(sketches.QMax),
  DeamortizedQMax: ranking(sketches.DeamortizedQMax),
  HeapQMax: ranking(sketches.HeapQMax),
  Int32QMax: {
    create: (seed) => new Int32QMax(20, { seed }),
    update: (top, random) => top.addAll(Int32Array.of(random.bits(), random.bits())),
    answers: (top) => top.top(),
  },
};

const layout = new SketchLayout({ rows: 2, width: 8, seed: 3 });
const node = new DataSketch(layout, 1, 2);
for (const key of KEYS.slice(0, 8)) node.add(key);
export const share = node.share()(layout.span(1, 2));
export const snapshot = node.snapshot(layout.span(1, 2));
