import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  DeamortizedQMax,
  HeapQMax,
  Int32QMax,
  networkHeavyHitters,
  NetworkSample,
  PriorityAggregation,
  PrioritySample,
  QMax,
} from '../../sketches/index.js';
import { loadKernels } from '../../sketches/kernels.js';
import { plainKernels } from '../../sketches/qmax/int32-qmax.js';
import { PivotFinder, plainCounting, samplingFor } from '../../sketches/qmax/pivot.js';
import { Random } from '../../sketches/random.js';

const SHAPES = {
  random: (random) => random.bits(),
  ties: (random) => random.below(3),
  rising: (_, at) => at,
  falling: (_, at) => -at,
  extremes: (random) => (random.below(50) ? -(2 ** 31) : 2 ** 31 - 1),
};
const cases = fc.record({
  q: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 500, max: 2000 })),
  gamma: fc.constantFrom(0.05, 0.25, 1),
  delta: fc.constantFrom(0.1, 0.99),
  length: fc.nat(12_000),
  shape: fc.constantFrom(...Object.keys(SHAPES)),
  seed: fc.nat(),
});

function forStreams(check) {
  const property = fc.property(cases, ({ q, length, shape, ...options }) => {
    const random = new Random(options.seed);
    const stream = Int32Array.from({ length }, (_, at) => SHAPES[shape](random, at));
    check(stream, q, options, stream.toSorted().reverse().slice(0, q));
  });
  fc.assert(property, { seed: 7, numRuns: 120 });
}

it.each([
  ['SQUID', (q, options) => new QMax(q, options)],
  ['exact q-MAX', (q, options) => new QMax(q, { ...options, pivot: 'exact' })],
  ['de-amortised SQUID', (q, options) => new DeamortizedQMax(q, options)],
  ['the heap', (q) => new HeapQMax(q)],
])('%s keeps exactly the top q, each with its own item', (_, create) => {
  forStreams((stream, q, options, expected) => {
    const top = create(q, options);
    stream.forEach((value, at) => top.add(value, at));
    const kept = top.top();
    expect(Int32Array.from(kept, ({ value }) => value).join()).toBe(expected.join());
    expect(Int32Array.from(kept, ({ item }) => stream[item]).join()).toBe(expected.join());
    expect(new Set(kept.map(({ item }) => item)).size).toBe(kept.length);
  });
  const top = create(2, {});
  for (const value of [-Infinity, -Infinity, -Infinity, Infinity]) top.add(value);
  expect(top.top().map(({ value }) => value)).toEqual([Infinity, -Infinity]);
  expect(() => top.add(NaN)).toThrow('NaN');
  expect(() => create(0, {})).toThrow('q must be');
});

it.each([{}, { simd: false }, { pivot: 'exact' }])(
  'batches of integers give the top q with %j',
  (variant) => {
    forStreams((stream, q, options, expected) => {
      const top = new Int32QMax(q, { ...options, ...variant });
      top.addAll(stream.subarray(0, 777));
      top.addAll(stream.subarray(777));
      expect(top.top().join()).toBe(expected.join());
    });
  },
);

it('the SIMD filter, partition and count match the plain ones', () => {
  const { kernels, buffer } = loadKernels(2 ** 16);
  const memory = new Int32Array(buffer);
  const property = fc.property(
    fc.int32Array({ maxLength: 200, size: 'max' }),
    fc.integer(),
    fc.constantFrom(256, 1001),
    (values, threshold, to) => {
      const [simd, plain] = [kernels, plainKernels(buffer)].map(({ copyAbove, countAbove }) => {
        memory.set(values, 256);
        return [
          countAbove(1024, values.length, threshold),
          memory.slice(to, to + copyAbove(1024, values.length, threshold, 4 * to)),
        ];
      });
      expect(simd).toEqual(plain);
      expect(plain[1]).toEqual(values.filter((value) => value > threshold));
    },
  );
  fc.assert(property, { seed: 7 });
});

describe('the pivot', () => {
  it('has the paper’s worked figures', () => {
    expect(samplingFor(1, 0.8, 0.1)).toEqual({
      samples: 300,
      rank: 120,
      eta: expect.closeTo(0.63, 2),
    });
  });

  it.each([0.9, 0.5, 0.1])('fails less often than δ = %d', (delta) => {
    const finder = new PivotFinder(2000, { gamma: 1, delta });
    const values = Float64Array.from({ length: 4000 }, (_, at) => at);
    for (let trial = 0; trial < 3000; trial++) finder.find(values, plainCounting(values));
    expect(finder.failures / finder.attempts).toBeLessThan(delta);
    if (delta > 0.1) expect(finder.failures).toBeGreaterThan(0);
  });

  it.each([[{ gamma: 0 }], [{ alpha: 0.4 }], [{ delta: NaN }]])('refuses %j', (options) => {
    expect(() => new QMax(10, options)).toThrow(/must be from/);
  });
});

it('the de-amortised variant does a bounded number of steps in any one add', () => {
  const top = new DeamortizedQMax(50_000);
  const swap = top.swap.bind(top);
  let [swaps, most] = [0, 0];
  top.swap = (...places) => (swaps++, swap(...places));
  for (let value = 0; value < 200_000; value++) {
    swaps = 0;
    top.add(value);
    most = Math.max(most, swaps);
  }
  expect(most).toBeGreaterThan(0);
  expect(most).toBeLessThan(60);
});

it.each([
  ['priority sampling', PrioritySample, (at) => at],
  ['priority-based aggregation', PriorityAggregation, (at) => (at * at) % 301],
])('%s estimates a subset’s weight without bias', (_, Sampler, keyAt) => {
  const stream = Array.from({ length: 600 }, (_, at) => [keyAt(at), 1 + (at % 17) ** 2]);
  const oddWeight = (pairs) => pairs.reduce((sum, [key, weight]) => sum + (key % 2) * weight, 0);
  const estimated = (size, seed) => {
    const sampler = new Sampler(size, { seed });
    for (const [key, weight] of stream) sampler.add(key, weight);
    return oddWeight(sampler.estimates().map(({ item, estimate }) => [item, estimate]));
  };
  expect(estimated(1000, 1)).toBe(oddWeight(stream));
  let mean = 0;
  for (let seed = 0; seed < 1000; seed++) mean += estimated(20, seed) / 1000;
  expect(Math.abs(mean / oddWeight(stream) - 1)).toBeLessThan(0.03);
  expect(() => new Sampler(5).add(1, -1)).toThrow('not negative');
});

it('network-wide heavy hitters count a packet once, however many nodes it crosses', () => {
  const nodes = [0, 1, 2].map(() => new NetworkSample(2000));
  for (let packet = 0; packet < 100_000; packet++) {
    const flow = packet % 10 < 3 ? 'wide' : packet % 10 < 5 ? 'local' : `mouse ${packet}`;
    for (const node of flow === 'wide' ? nodes : [nodes[packet % 3]]) node.add(packet, flow);
  }
  const reports = JSON.parse(JSON.stringify(nodes.map((node) => node.report())));
  const found = networkHeavyHitters(reports, 0.1).map(({ item, estimate }) => [
    item,
    Math.round(estimate / 5000) * 5000,
  ]);
  expect(found).toEqual([
    ['wide', 30_000],
    ['local', 20_000],
  ]);
  expect(() =>
    networkHeavyHitters([reports[0], new NetworkSample(5, { seed: 2 }).report()], 0),
  ).toThrow('one seed');
});
