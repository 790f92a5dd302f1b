import { describe, expect, it } from 'vitest';
import * as stores from '../../kv/stores/index.js';
import * as sketches from '../../sketches/index.js';
import { layout, newNode, newSum, plan, shareOf, WHOLE_SPAN } from './small-network.js';

const { CountMin, CuckooFilter, DataSketch, HeavyHitters, Histogram } = sketches;
const { InputError, LrfuCache, QMax, SketchLayout, Smed } = sketches;
const { recoverSketches } = sketches;

describe('a key', () => {
  const COUNTERS = {
    CountMin: () => new CountMin(4096),
    HeavyHitters: () => new HeavyHitters(64),
    Smed: () => new Smed(64),
    DataSketch: () => new DataSketch(new SketchLayout({ rows: 4, width: 1024 }), 0, 0),
  };
  const SPELLINGS = [
    [5, 5n],
    [2 ** 53 - 1, 2n ** 53n - 1n],
    [2n ** 64n - 1n, 2n ** 64n - 1n],
    ['5', Buffer.from('5')],
    [new TextEncoder().encode('é'), 'é'],
    ['', Buffer.alloc(0)],
  ];

  it.each(Object.keys(COUNTERS))('is the same to %s however it is spelt', (name) => {
    const sketch = COUNTERS[name]();
    for (const [one] of SPELLINGS) sketch.add(one);
    expect(SPELLINGS.map(([, other]) => sketch.estimate(other))).toEqual(SPELLINGS.map(() => 1));
    expect([6n, 2 ** 32 + 5, 2n ** 64n - 2n].map((key) => sketch.estimate(key))).toEqual([0, 0, 0]);
  });

  it('is the same to a filter and a histogram', () => {
    const [filter, histogram] = [new CuckooFilter(100), new Histogram()];
    for (const [one] of SPELLINGS) filter.add(one);
    expect([filter.has(6n), SPELLINGS.every(([, other]) => filter.delete(other))]).toEqual([
      false,
      true,
    ]);
    histogram.add(5n);
    histogram.add(5);
    expect([histogram.get(5n), ...histogram]).toEqual([2, [5, 2]]);
  });

  it('that is a bigint counts apart from every other', () => {
    const sketch = new CountMin(4096);
    for (const key of [1n, -1n, 2n ** 100n]) sketch.add(key, 100);
    const asked = [1, -1, 2n ** 100n, 2n, 2n ** 64n - 1n, 2n ** 64n + 1n, -(2n ** 100n)];
    expect(asked.map((key) => sketch.estimate(key))).toEqual([100, 100, 100, 0, 0, 0, 0]);
  });

  it('falls in the cells that it did in version 0.1', () => {
    const wide = new SketchLayout({ rows: 2, width: 2 ** 22 });
    const keys = [0, 5, -5, 2 ** 40 + 1, 'some key', Uint8Array.of(255, 0)];
    expect(keys.map((key) => [...wide.cellsOf(key)])).toEqual([
      [789913, 7409572],
      [274154, 6006281],
      [4133033, 7600030],
      [929127, 4565010],
      [3743590, 6032461],
      [713826, 7443857],
    ]);
  });

  it.each(['flow-table', 'item-buffer', 'counter-table'])('of any type travels in a %s', (kind) => {
    const [node, sum] = [newNode(kind), newSum()];
    sum.apply(shareOf(node, -5, ...SPELLINGS.flat()));
    expect([sum.cells, node.estimate(5)]).toEqual([node.cells, 2]);
  });

  it('that is text or bytes is named among the heavy hitters, while rare names are forgotten', () => {
    const [sketch, reused] = [new HeavyHitters(64), Buffer.from('bytes')];
    sketch.addAll(['text', reused, 7], [9000, 8000, 7000]);
    reused.fill(0);
    for (let rare = 0; rare < 5000; rare++) sketch.add(`rare ${rare}`);
    const keys = sketch.top().map(({ key }) => key);
    expect(keys.slice(0, 3)).toEqual(['text', Buffer.from('bytes'), 7n]);
    expect(keys.slice(3).every((key) => key.startsWith('rare'))).toBe(true);
    expect(sketch.toBytes().length).toBeLessThan(5000);
  });
});

it.each([[Float64Array.of(2 ** 32 + 5)], [BigUint64Array.of(2n ** 32n + 5n)], [[2 ** 32 + 5]]])(
  'a batch keeps the whole of a wide key (%#)',
  (keys) => {
    const sketch = new HeavyHitters(8);
    sketch.addAll(keys);
    expect(sketch.top()).toEqual([{ key: 2n ** 32n + 5n, estimate: 1 }]);
  },
);

it('Count-Min says Infinity, in every row, for a count past 2^53', () => {
  for (const conservative of [false, true]) {
    const sketch = new CountMin(4096, { conservative });
    for (const count of [2 ** 53 - 1, 2]) sketch.add('key', count);
    expect(sketch.estimate('key')).toBe(Infinity);
  }
});

it('overwriting a key in an LrfuCache counts as a use', () => {
  const cache = new LrfuCache(10);
  cache.set('hot', 0);
  for (let other = 0; other < 100; other++) {
    expect(cache.has('hot')).toBe(true);
    cache.set('hot', other).set(other, other);
  }
});

it('nothing that was handed in or out can be changed behind a structure’s back', () => {
  const shape = { rows: 2, width: 64 };
  const own = new SketchLayout(shape);
  const cells = own.cellsOf('a');
  shape.width = 1;
  own.cellsOf('b');
  expect([cells, own.cellsOf('a')]).toEqual([layout.cellsOf('a'), layout.cellsOf('a')]);

  const node = newNode();
  shareOf(node, 'a').bytes.fill(0);
  expect(node.snapshot(WHOLE_SPAN, { life: 0, batches: 0 }).cells).toEqual(new Float64Array(128));

  const poolShape = { bits: 32, counters: 2, startBits: 4, stepBits: 2 };
  const pools = sketches.counterPools(1, poolShape);
  pools.set(1, 77);
  poolShape.startBits = 8;
  expect(pools.get(1)).toBe(77);
});

it('recovery refuses a snapshot of another version than it asked for', async () => {
  const survivor = new DataSketch(layout, 1, 0);
  shareOf(survivor, 'a');
  const survivors = { sums: [newSum()], snapshot: (_, span) => survivor.snapshot(span) };
  await expect(recoverSketches(layout, plan, [0], survivors)).rejects.toThrow('cannot give');
});

it.each([QMax, sketches.DeamortizedQMax, sketches.HeapQMax])(
  'a full q-MAX refuses what is not a number, even if it would compare as small (%#)',
  (Top) => {
    const top = new Top(1);
    for (const value of [5, 6, 7, 8]) top.add(value);
    for (const value of [undefined, null, '1', 1n])
      expect(() => top.add(value)).toThrow(InputError);
    expect(top.top()).toEqual([{ value: 8, item: undefined }]);
  },
);

it('MemC3 stores text as text, and evicts nothing for a write whose expiry cannot be read', () => {
  const table = new stores.MemC3(2 ** 18, {
    evict: true,
    expiryIn: (_, start, end) => (end - start > 2 ** 17 ? NaN : 0),
  });
  for (const name of ['a', 'b']) table.set(name, 'hello'.repeat(12_000));
  expect(() => table.set('c', Buffer.alloc(2 ** 17 + 1))).toThrow(InputError);
  expect([table.size, String(table.get('a'))]).toEqual([2, 'hello'.repeat(12_000)]);
});
