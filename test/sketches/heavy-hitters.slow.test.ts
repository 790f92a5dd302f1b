import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { failureBudget } from '../../sketches/heavy-hitters/squid-hh.js';
import { HeavyHitters, LrfuCache, Smed } from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';
import { readTrace, topKeys } from '../../traces/index.js';
import { p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { ipv4, pcap } from '../support/traces.js';

function forStreams(check) {
  const property = fc.property(
    fc.constantFrom(8, 50, 4000),
    fc.constantFrom(1, 4),
    fc.nat(),
    (counters, skew, seed) => {
      const random = new Random(seed);
      const keys = Uint32Array.from(
        { length: 20_000 },
        () => random.fraction() ** skew * 10 * counters,
      );
      check(
        counters,
        keys,
        Float64Array.from(keys, () => random.below(1500)),
      );
    },
  );
  fc.assert(property, { seed: 3, numRuns: 30 });
}

it.each([HeavyHitters, Smed])(
  'every estimate is between the truth and the truth plus a small bound (%#)',
  (Sketch) => {
    forStreams((counters, keys, weights) => {
      const sketch = new Sketch(counters);
      const truth = new Float64Array(10 * counters);
      keys.forEach((key, at) => {
        sketch.add(key, weights[at]);
        truth[key] += weights[at];
      });
      const errors = truth.map((weight, key) => sketch.estimate(key) - weight);
      expect(errors.every((error) => error >= 0 && error <= sketch.maxError)).toBe(true);
      expect(sketch.maxError).toBeLessThan((3 * weights.reduce((a, b) => a + b)) / counters);
    });
    for (const weight of [NaN, -1, Infinity])
      expect(() => new Sketch(8).add(1, weight)).toThrow('a weight must be');
    for (const key of [-1, 0.5, 2 ** 53, 2n ** 64n])
      expect(() => new Sketch(8).add(key)).toThrow('a key must be');
  },
);

it('the SIMD bucket search leaves the same table as the plain one', () => {
  forStreams((counters, keys, weights) => {
    const [plain, simd] = [new HeavyHitters(counters, { simd: false }), new HeavyHitters(counters)];
    const highs = keys.map((key) => -(key % 3));
    keys.forEach((key, at) => plain.add((BigInt(highs[at]) << 32n) + BigInt(key), weights[at]));
    simd.addAll(keys, weights, highs);
    expect(simd.top()).toEqual(plain.top());
  });
  expect(() => new HeavyHitters(8).addAll(Uint32Array.of(1), [NaN])).toThrow('a weight must be');
});

it('the growing sample schedule spends no more than δ', () => {
  let spent = 0;
  for (let maintenance = 1; maintenance <= 2 ** 14; maintenance++)
    spent += failureBudget(0.1, maintenance);
  expect(spent).toBeLessThan(0.1);
  expect(spent).toBeGreaterThan(0.099);
});

describe('top', () => {
  it('prints exact keys as they were written, by requests or by bytes', async () => {
    const big = String(2n ** 64n - 1n);
    const trace = fileWith(`key,op,size\n${big},get,1\n${big},get,1\n007,get,90\n007,set,90\n`);
    expect((await p4squidJson(['top', trace, '--count', 1])).top).toEqual([
      { key: big, estimate: 2, atLeast: 2 },
    ]);
    expect((await p4squidJson(['top', trace, '--by', 'bytes'])).top[0]).toMatchObject({
      key: '007',
      estimate: 90,
    });
    expect((await topKeys(fileWith(pcap(101, [ipv4(7)])))).top[0].key).toBe('10.0.0.7');
    expect((await topKeys(fileWith('5 3 0 0\n7 2 0 0\n'))).top[0]).toMatchObject({
      key: '7',
      estimate: 2,
    });
  });

  it('brackets the truth when there are far more names than counters', async () => {
    const truth = new Map();
    const lines = [];
    for await (const { key } of readTrace('zipf:1,keys=50000,requests=100000')) {
      lines.push(`user:${key}`);
      truth.set(lines.at(-1), (truth.get(lines.at(-1)) ?? 0) + 1);
    }
    const { top, maxError } = await topKeys(fileWith(lines.join('\n')), {
      counters: 512,
      count: 50,
    });
    expect(maxError).toBeGreaterThan(0);
    for (const { key, estimate, atLeast } of top)
      expect([atLeast <= truth.get(key), truth.get(key) <= estimate]).toEqual([true, true]);
    expect(top[0].estimate).toBe(Math.max(...truth.values()));
  });
});

it('trace stats finds the skew and the share of keys seen once', async () => {
  expect(
    (await p4squidJson(['trace', 'stats', 'zipf:0.8,keys=10000,requests=1m'])).skew,
  ).toBeCloseTo(0.8, 1);
  expect((await p4squidJson(['trace', 'stats', fileWith('1\n1\n2\n3\n4\n')])).seenOnce).toBe(0.75);
});

describe('SQUID-LRFU', () => {
  it('never gives a wrong value or passes its capacity, and fills it before it evicts', () => {
    const steps = fc.array(fc.tuple(fc.constantFrom('get', 'set', 'set', 'delete'), fc.nat(30)), {
      maxLength: 300,
      size: 'max',
    });
    const property = fc.property(fc.integer({ min: 1, max: 20 }), steps, (capacity, operations) => {
      const [cache, latest] = [new LrfuCache(capacity), new Map()];
      for (const [at, [operation, key]] of operations.entries()) {
        const [had, size] = [cache.has(key), cache.size];
        if (operation === 'get') expect(cache.get(key)).toBe(had ? latest.get(key) : undefined);
        if (operation === 'delete') expect(cache.delete(key)).toBe(had);
        if (operation !== 'set') continue;
        latest.set(key, at);
        expect(cache.set(key, at).size).toBe(Math.min(capacity, size + Number(!had)));
      }
    });
    fc.assert(property, { seed: 3 });
  });

  it('hits as the simulator’s policy does, and about as exact LRFU does', async () => {
    const spec = 'zipf:0.9,keys=50000,requests=150000';
    const cache = new LrfuCache(4000);
    let hits = 0;
    for await (const { key } of readTrace(spec)) {
      if (cache.get(key)) hits++;
      else cache.set(key, true);
    }
    const [ours, exact] = (
      await simulate(spec, { policies: ['squid-lrfu', 'lrfu'], sizes: [4000], jobs: 1 })
    ).results;
    expect(ours.hits).toBe(hits);
    expect(Math.abs(ours.hitRatio - exact.hitRatio)).toBeLessThan(0.01);
  });
});
