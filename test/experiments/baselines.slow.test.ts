import { describe, expect, it } from 'vitest';
import { range } from '../../common/arrays.js';
import { BlockedBloom } from '../../experiments/filters/blocked-bloom.js';
import { Bloom } from '../../experiments/filters/bloom.js';
import { DLeft } from '../../experiments/filters/d-left.js';
import { falsePositiveShare, fill } from '../../experiments/filters/workout.js';
import { Elastic } from '../../experiments/heavy-hitters/elastic.js';
import { ImSum } from '../../experiments/heavy-hitters/im-sum.js';
import { QMaxLrfu } from '../../experiments/lrfu/qmax-lrfu.js';
import {
  errorOnArrival,
  feed,
  flowSizes,
  keyOfRank,
  withLengths,
  zipfPackets,
} from '../../experiments/packets.js';
import { Abc } from '../../experiments/pools/abc.js';
import { CHOSEN_SHAPE, ModelPools } from '../../experiments/pools/model-pools.js';
import { PerfectCuckoo } from '../../experiments/pools/perfect-cuckoo.js';
import { Pyramid } from '../../experiments/pools/pyramid.js';
import { RobinHood } from '../../experiments/pools/robin-hood.js';
import { RowSketch } from '../../experiments/pools/row-sketch.js';
import { Salsa } from '../../experiments/pools/salsa.js';
import { SHAPES } from '../../experiments/pools/shapes.js';
import { HIT } from '../../simulator/policy.js';
import { counterPools, CountMin } from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';

const PACKETS = zipfPackets(1, 5000, 60_000);

/** Each flow's estimate less its true weight. */
function excesses(summary, packets) {
  feed(summary, packets);
  const truth = new Float64Array(packets.flows);
  packets.ranks.forEach((rank, at) => (truth[rank] += packets.weights?.[at] ?? 1));
  return Array.from(truth, (weight, rank) => summary.estimate(keyOfRank(rank)) - weight);
}

function count(counters, counter, times) {
  for (let time = 0; time < times; time++) counters.increment(counter);
}

const values = (counters, length) => range(length).map((counter) => counters.get(counter));

describe('weighted heavy hitters', () => {
  const weighted = withLengths(PACKETS);

  it('Elastic evicts a bucket’s least flow at eight votes to one, and loses no weight', () => {
    const sketch = new Elastic(128 + 4096, 0.01);
    for (const key of range(7)) sketch.add(key + 1, 10 * (key + 1));
    sketch.add(100, 79);
    sketch.add(1, 0);
    expect([1, 100].map((key) => sketch.estimate(key))).toEqual([10, 79]);
    // Only a flow in the bucket can count past the 32 bits of the light part.
    sketch.add(100, 1);
    sketch.add(100, 2 ** 40);
    expect([1, 2, 100].map((key) => sketch.estimate(key))).toEqual([10, 20, 2 ** 40 + 80]);
  });

  it('Elastic never counts too little, and counts the largest flows exactly', () => {
    const sketch = new Elastic(8192, 0.5);
    const errors = excesses(sketch, weighted);
    expect(sketch.bytes).toBe(8192);
    expect(Math.min(...errors)).toBe(0);
    expect(errors.slice(0, 5)).toEqual([0, 0, 0, 0, 0]);
  });

  it.each([0.25, 1, 4])('IM-SUM keeps its bound of ε times the weight, with γ = %d', (gamma) => {
    const sketch = new ImSum(8192, gamma);
    const errors = excesses(sketch, weighted);
    expect(sketch.bytes).toBe(8192);
    expect(Math.min(...errors)).toBe(0);
    const total = weighted.weights.reduce((sum, weight) => sum + weight);
    expect(Math.max(...errors)).toBeGreaterThan(0);
    expect(Math.max(...errors)).toBeLessThanOrEqual(total / sketch.kept);
  });
});

it('LRFU on q-MAX holds the q most recent keys when c is small, and no more than its slots', () => {
  const cache = new QMaxLrfu(40, 50, 1e-3);
  cache.reserve(PACKETS.flows);
  const recent = [];
  const depths = { hit: [], miss: [] };
  for (const key of PACKETS.ranks.subarray(0, 5000)) {
    const depth = recent.indexOf(key);
    const isHit = cache.read(key) === HIT;
    if (!isHit) cache.fill(key);
    if (depth >= 0) depths[isHit ? 'hit' : 'miss'].push(depth);
    recent.unshift(depth < 0 ? key : recent.splice(depth, 1)[0]);
  }
  expect([Math.min(...depths.miss), Math.max(...depths.hit)]).toEqual([41, 49]);
  cache.remove(recent[0]);
  expect(recent.slice(0, 3).map((key) => cache.read(key) === HIT)).toEqual([false, true, true]);
});

describe('counters', () => {
  it('SALSA merges to 16 bits and then to 32, and leaves the next word alone', () => {
    const counters = new Salsa(9);
    [3, 255, 5, 6, 7].forEach((times, counter) => count(counters, counter, times));
    expect(values(counters, counters.length)).toEqual([3, 255, 5, 6, 7, 0, 0, 0]);
    count(counters, 1, 1);
    expect(values(counters, 5)).toEqual([256, 256, 5, 6, 7]);
    count(counters, 0, 70_000);
    expect(values(counters, 5)).toEqual([70_256, 70_256, 70_256, 70_256, 7]);
  });

  it('ABC borrows while its neighbour has bits to spare, then combines, and stops at 2b − 1 bits', () => {
    const counters = new Abc(2, 7);
    count(counters, 1, 7);
    count(counters, 0, 4 * 128 - 1);
    expect(values(counters, counters.length)).toEqual([511, 7]);
    count(counters, 0, 1);
    expect(values(counters, 2)).toEqual([519, 519]);
    count(counters, 1, 9000);
    expect(values(counters, 2)).toEqual([8191, 8191]);
  });

  it('Pyramid is exact for a counter alone, and shares what siblings carry, less one', () => {
    const counters = new Pyramid(64, 4);
    count(counters, 0, 1000);
    expect(values(counters, 3)).toEqual([1000, 0, 0]);
    count(counters, 1, 2 * 16 + 3);
    expect(values(counters, 3)).toEqual([1000 + 16, 992 + 16 + 3, 0]);
  });

  it.each(SHAPES)('a model of pools fails when the library’s do: %o', (shape) => {
    const random = new Random(1);
    for (let trial = 0; trial < 3; trial++) {
      const packed = counterPools(1, shape);
      const model = new ModelPools(packed.bytes, shape, 'ignore');
      let fits = true;
      while (fits) {
        const counter = random.below(shape.counters);
        const value = 2 * model.get(counter) + 1;
        count(model, counter, value - model.get(counter) - 1);
        if (model.get(counter) < Infinity) count(model, counter, 1);
        fits = packed.set(counter, value);
        expect(model.get(counter)).toBe(fits ? value : Infinity);
      }
    }
  });

  it.each([false, true])('merging pools match CountMin; conservative: %s', (conservative) => {
    const packets = zipfPackets(0.6, 50, 400_000);
    const model = new RowSketch(new ModelPools(40, CHOSEN_SHAPE, 'merge'), conservative);
    expect(excesses(model, packets)).toEqual(excesses(new CountMin(40, { conservative }), packets));
  });

  it.each([
    ['SALSA', () => new Salsa(1024)],
    ['ABC', () => new Abc(1024, 11)],
    ['Pyramid', () => new Pyramid(1024, 4)],
    ['pools that spill', () => new ModelPools(200, SHAPES[3], { spill: 0.1 })],
    ['pools that are ignored', () => new ModelPools(200, SHAPES[3], 'ignore')],
  ])('a sketch on %s never counts too little', (_, create) => {
    expect(Math.min(...excesses(new RowSketch(create()), PACKETS))).toBeGreaterThanOrEqual(0);
  });

  it('conservative update on SALSA never counts too little, and less than Count-Min does', () => {
    const [plain, conservative] = [false, true].map((isConservative) =>
      excesses(new RowSketch(new Salsa(1024), isConservative), PACKETS),
    );
    expect(Math.min(...conservative)).toBeGreaterThanOrEqual(0);
    expect(Math.max(...conservative)).toBeLessThan(Math.max(...plain));
  });

  it('the error on arrival is the root mean square, over the stream’s length', () => {
    const silent = { add: () => undefined, estimate: () => 0 };
    expect(errorOnArrival(silent, zipfPackets(1, 1, 3))).toBeCloseTo(Math.sqrt(14 / 3) / 3);
  });
});

it.each([
  ['Robin Hood', () => new RobinHood(8 * 520_000)],
  ['the perfect cuckoo filter', () => new PerfectCuckoo(24 * 140_000)],
])('%s counts exactly when nine tenths full', (_, create) => {
  const [table, packets] = [create(), zipfPackets(0, 650_000, 900_000)];
  feed(table, packets);
  const sizes = flowSizes(packets);
  expect(sizes.filter((size) => size > 0).length).toBeGreaterThan(480_000);
  expect(sizes.findIndex((size, rank) => table.get(keyOfRank(rank)) !== size)).toBe(-1);
});

describe('filters', () => {
  // Bloom's formula, its mean over blocks with Poisson loads, and 16 slots at three quarters full.
  it.each([
    ['Bloom', () => new Bloom(96_000, 13), 0.0019],
    ['blocked Bloom', () => new BlockedBloom(96_000, 13), 0.0028],
    ['d-left', () => new DLeft(96_000), 0.0125],
  ])('%s has every member, and the false positives of its theory', (_, create, expected) => {
    const filter = create();
    const members = fill(filter);
    expect(members).toBeGreaterThan(45_000);
    expect(range(members).every((key) => filter.has(key))).toBe(true);
    expect(Math.abs(falsePositiveShare(filter, 400_000) / expected - 1)).toBeLessThan(0.15);
  });

  it('d-left deletes no key but the one named, and ends empty', () => {
    const filter = new DLeft(24_000);
    const members = range(fill(filter));
    expect(members.every((key) => filter.delete(key))).toBe(true);
    expect(members.some((key) => filter.has(key))).toBe(false);
  });
});
