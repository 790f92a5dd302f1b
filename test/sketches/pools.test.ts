import fc from 'fast-check';
import { expect, it } from 'vitest';
import { counterPools, CountMin, Histogram } from '../../sketches/index.js';
import { AnyPools } from '../../sketches/pools/any-pools.js';
import { decodePartition, encodePartition, starsAndBars } from '../../sketches/pools/partitions.js';
import { Random } from '../../sketches/random.js';

const SEEDED = { seed: 11, numRuns: 60 };
const shapeOf = ([bits, counters, startBits, stepBits]) => ({
  bits,
  counters,
  startBits,
  stepBits,
});
const amounts = fc
  .tuple(fc.nat(52), fc.nat(2 ** 20))
  .map(([bits, noise]) => Math.floor((2 ** bits * noise) / 2 ** 20));
const writes = fc.array(fc.tuple(fc.nat(1000), fc.oneof(amounts, fc.nat(3000))), {
  maxLength: 150,
  size: 'max',
});

it('numbers the paper’s partition 711909', () => {
  expect(encodePartition([26, 20, 8, 0, 10], 64)).toBe(711909);
  expect(decodePartition(711909, 64, 5)).toEqual([26, 20, 8, 0, 10]);
  expect([starsAndBars(64, 5), starsAndBars(64, 4), starsAndBars(8, 4)]).toEqual([
    814385, 47905, 165,
  ]);
});

it.each([counterPools(1), new AnyPools(1, shapeOf([64, 4, 0, 1]))])(
  'goes from 46699 to 46509 as in the paper (%#)',
  (pools) => {
    [713, 0, 255, 616804].forEach((value, counter) => pools.set(counter, value));
    expect(pools.configuration(0)).toBe(46699);
    pools.set(2, 256);
    expect(pools.configuration(0)).toBe(46509);
    expect([0, 1, 2, 3].map((counter) => pools.get(counter))).toEqual([713, 0, 256, 616804]);
  },
);

it.each([
  [[64, 4, 0, 1]],
  [[64, 4, 12, 2]],
  [[64, 6, 7, 4]],
  [[21, 3, 1, 5]],
  [[128, 5, 0, 1]],
  [[8, 1, 0, 1]],
])('%j holds exact values, and fails only when they cannot fit', (numbers) => {
  const [bits, perPool, start, step] = numbers;
  const length = (value) => (value ? value.toString(2).length : 0);
  const size = (value) => start + step * Math.max(0, Math.ceil((length(value) - start) / step));
  const property = fc.property(writes, (steps) => {
    const [pools, twin] = [counterPools(2, shapeOf(numbers)), new AnyPools(2, shapeOf(numbers))];
    let model = Array(2 * perPool).fill(0);
    for (const [roll, value] of steps) {
      const counter = roll % model.length;
      const pool = Math.floor(counter / perPool);
      const wanted = model.with(counter, value);
      const [last, ...others] = wanted.slice(pool * perPool, (pool + 1) * perPool).reverse();
      const fits =
        others.reduce((sum, other) => sum + size(other), Math.max(start, length(last))) <= bits;
      expect([pools.set(counter, value), twin.set(counter, value)]).toEqual([fits, fits]);
      if (fits) model = wanted;
      expect(pools.configuration(pool)).toBe(twin.configuration(pool));
    }
    expect(model.map((_, counter) => pools.get(counter))).toEqual(model);
  });
  fc.assert(property, SEEDED);
});

it('refuses impossible shapes, counters and values', () => {
  expect(() => counterPools(1, shapeOf([64, 4, 17, 1]))).toThrow('starting bits');
  expect(() => counterPools(1, shapeOf([512, 64, 0, 1]))).toThrow('over 2^32 layouts');
  expect(() => counterPools(1).get(4)).toThrow('the counter must be');
  for (const value of [NaN, -1, 0.5])
    expect(() => counterPools(1).set(0, value)).toThrow('a count must be');
});

it.each([{}, { conservative: true }, { counters: 'uint32' }])(
  'Count-Min never underestimates, failed pools and all: %j',
  (options) => {
    const property = fc.property(
      writes,
      fc.constantFrom(40, 400),
      fc.constantFrom(2 ** 20, 2 ** 36),
      (steps, bytes, limit) => {
        const [sketch, truth] = [new CountMin(bytes, options), new Map()];
        for (const [key, amount] of steps) {
          sketch.add(key, amount % limit);
          truth.set(key, (truth.get(key) ?? 0) + (amount % limit));
        }
        const total = [...truth.values()].reduce((a, b) => a + b, 0);
        for (const [key, count] of truth) {
          expect(sketch.estimate(key)).toBeGreaterThanOrEqual(count);
          if (total < 2 ** 32 - 1) expect(sketch.estimate(key)).toBeLessThanOrEqual(total);
        }
      },
    );
    fc.assert(property, SEEDED);
  },
);

it('pools and conservative update each lower Count-Min’s error', () => {
  const errorWith = (options) => {
    const sketch = new CountMin(4000, options);
    for (let visit = 0; visit < 20_000; visit++) sketch.add(`key ${visit % 2000}`);
    return Array.from({ length: 2000 }, (_, key) => sketch.estimate(`key ${key}`) - 10).reduce(
      (a, b) => a + b,
    );
  };
  expect(errorWith({})).toBeLessThan(0.7 * errorWith({ counters: 'uint32' }));
  expect(errorWith({ conservative: true })).toBeLessThan(0.7 * errorWith({}));
});

it('the histogram is exact as it grows, and as large counts push their neighbours out', () => {
  const property = fc.property(writes, (steps) => {
    const [histogram, truth] = [new Histogram(1), new Map()];
    for (const [roll, amount] of steps) {
      const [key, count] = [roll % 2 ? roll % 60 : 2 ** 32 - 1 - roll, 1 + (amount % 2 ** 44)];
      histogram.add(key, count);
      truth.set(key, (truth.get(key) ?? 0) + count);
    }
    expect(new Map(histogram)).toEqual(truth);
    expect([histogram.size, histogram.get(5000)]).toEqual([truth.size, 0]);
  });
  fc.assert(property, SEEDED);
});

it('a large histogram takes about five bytes a key', () => {
  const [histogram, random] = [new Histogram(470_000), new Random(1)];
  for (let key = 0; key < 470_000; key++) histogram.add(key, 1 + random.below(100));
  expect(histogram.size).toBe(470_000);
  expect(histogram.bytes / histogram.size).toBeLessThan(5.1);
});
