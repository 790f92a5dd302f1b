import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  CountMin,
  CuckooFilter,
  DeamortizedQMax,
  HeapQMax,
  HeavyHitters,
  Histogram,
  InputError,
  Int32QMax,
  QMax,
} from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';

/**
 * Feeds a few structures, merges them, merges the result with itself, and feeds that some more.
 * `check` gets it after each stage, with every update that it should now stand for.
 */
function forMerges(
  create,
  check,
  { keys = 600, most = 600, add = (one, ...update) => one.add(...update) } = {},
) {
  const lengths = fc.array(fc.nat(most), { minLength: 2, maxLength: 6 });
  const property = fc.property(fc.nat(), lengths, fc.constantFrom(1, 4), (seed, parts, skew) => {
    const [random, updates] = [new Random(seed), []];
    const feed = (structure, length) => {
      for (; length > 0; length--) {
        updates.push([Math.floor(random.fraction() ** skew * keys), 1 + random.below(1500)]);
        add(structure, ...updates.at(-1));
      }
      return structure;
    };
    const all = parts.map((length) => feed(create(seed), length)).reduce((a, b) => a.merge(b));
    check(all, updates, seed);
    updates.push(...updates);
    check(all.merge(all), updates, seed);
    check(feed(all, most), updates, seed);
  });
  fc.assert(property, { seed: 9, numRuns: 20 });
}

function totals(updates) {
  const truth = new Map();
  for (const [key, weight] of updates) truth.set(key, (truth.get(key) ?? 0) + weight);
  return truth;
}

it.each([8, 64, 256, 1024])('merged heavy hitters in %d counters keep their bounds', (counters) => {
  const nameOf = (key) => (key % 2 ? `key ${key}` : BigInt(key));
  forMerges(
    (seed) => new HeavyHitters(counters, { seed, simd: seed % 2 === 0 }),
    (sketch, updates) => {
      const truth = [...totals(updates), [9999, 0]];
      const errors = truth.map(([key, weight]) => sketch.estimate(nameOf(key)) - weight);
      expect(errors.filter((error) => error < 0 || error > sketch.maxError)).toEqual([]);
      const total = updates.reduce((sum, [, weight]) => sum + weight, 0);
      expect(sketch.maxError).toBeLessThanOrEqual(counters === 1024 ? 0 : (2 * total) / counters);
      const listed = sketch.top().map(({ key }) => key);
      const heavy = truth.filter(([, weight]) => weight > sketch.maxError);
      expect(heavy.filter(([key]) => !listed.includes(nameOf(key)))).toEqual([]);
      expect(new Set(listed).size).toBe(listed.length);
    },
    { add: (sketch, key, weight) => sketch.add(nameOf(key), weight) },
  );
});

it.each([
  [{ counters: 'uint32', rows: 3 }, 1004, 'as if it had seen every update'],
  [{}, 40_000, 'as if it had seen every update'],
  [{}, 200, 'never too low'],
  [{ conservative: true }, 200, 'never too low'],
])('a merged Count-Min with %j in %d bytes is %s', (options, bytes, claim) => {
  forMerges(
    () => new CountMin(bytes, options),
    (sketch, updates) => {
      const truth = [...totals(updates)];
      const total = truth.reduce((sum, [, count]) => sum + count, 0);
      expect(
        truth.filter(
          ([key, count]) => sketch.estimate(key) < count || sketch.estimate(key) > total,
        ),
      ).toEqual([]);
      if (claim === 'never too low') return;
      const whole = new CountMin(bytes, options);
      for (const [key, count] of truth) whole.add(key, count);
      expect(truth.filter(([key]) => sketch.estimate(key) !== whole.estimate(key))).toEqual([]);
    },
  );
});

it.each(['pooled', 'uint32'])('a %s counter that has stopped counting stays so', (counters) => {
  const [full, other] = [0, 1].map(() => new CountMin(400, { counters }));
  for (const count of [2 ** 53 - 1, 1]) full.add('key', count);
  expect(other.merge(full).estimate('key')).toBe(Infinity);
});

it('merged histograms are exact', () => {
  forMerges(
    () => new Histogram(1),
    (histogram, updates) =>
      expect([...histogram].sort().join()).toBe([...totals(updates)].sort().join()),
  );
});

it.each([false, true])(
  'merged filters hold each key as often as it was added (%#)',
  (semiSorted) => {
    forMerges(
      () => new CuckooFilter(4000, { semiSorted }),
      (filter, updates) => {
        const copy = CuckooFilter.fromBytes(filter.toBytes());
        expect([updates.every(([key]) => copy.delete(key)), copy.size]).toEqual([true, 0]);
      },
      { keys: 2 ** 50, most: 100 },
    );
  },
);

it.each([QMax, DeamortizedQMax, HeapQMax, Int32QMax])('merged q-MAX is exact (%#)', (Top) => {
  const isBare = Top === Int32QMax;
  forMerges(
    () => new Top(50),
    (top, updates) => {
      const values = updates
        .map(([value]) => value)
        .sort((a, b) => b - a)
        .slice(0, 50);
      expect([...top.top()]).toEqual(
        isBare ? values : values.map((value) => ({ value, item: -value })),
      );
    },
    { add: (top, value) => (isBare ? top.addAll(Int32Array.of(value)) : top.add(value, -value)) },
  );
});

it('a merge that cannot finish leaves its target as it was', () => {
  const [filter, histogram] = [new CuckooFilter(100), new Histogram()];
  for (let key = 0; key < 90; key++) {
    filter.add(key);
    histogram.add(key, key === 50 ? 2 ** 52 : 1);
  }
  for (const target of [filter, histogram]) {
    const before = target.toBytes();
    expect(() => target.merge(target)).toThrow(InputError);
    expect(target.toBytes()).toEqual(before);
  }
});
