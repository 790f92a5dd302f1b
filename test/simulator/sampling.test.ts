import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { conditionsOf } from '../../simulator/results.js';
import { run } from './tables.js';

const LOOP = 'loop:keys=10000,requests=40000';
const LRU = { policies: ['lru'], jobs: 1 };

it('scales sizes and the warm-up, and reports them for the whole trace', async () => {
  const options = { ...LRU, sample: 0.1, warmup: 20_000, sizes: [8000, 12_000, '100%'] };
  const { results } = await simulate(LOOP, options);
  expect(results).toMatchObject([
    { size: 8000, hitRatio: 0, sample: 0.1, warmup: 20_000 },
    { size: 12_000, hitRatio: 1 },
    { size: expect.closeTo(10_000, -3.5), hitRatio: 1 },
  ]);
});

it('scales a size in bytes', async () => {
  const rows = Array.from({ length: 4000 }, (_, at) => `get ${at % 2000} 1000`);
  const { results } = await run(rows, { sample: 0.25, sizes: ['1.5MB', '2.5MB'] });
  expect(results.map(({ size, hitRatio }) => [size, hitRatio])).toEqual([
    [1.5e6, 0],
    [2.5e6, 0.5],
  ]);
});

it('refuses a cache that scales to nothing, and warns of a tiny one', async () => {
  const warnings = [];
  const options = { ...LRU, sample: 0.01, onWarning: (line) => warnings.push(line) };
  await expect(simulate(LOOP, { ...options, sizes: [10] })).rejects.toThrow('leaves nothing');
  await simulate(LOOP, { ...options, sizes: [1000] });
  expect(warnings).toEqual([expect.stringContaining('holds only 10 objects')]);
});

it('keeps results apart that were played in different ways', async () => {
  const ways = [{}, { sample: 0.5 }, { limit: 500 }, { onWrite: 'update' }];
  const files = await Promise.all(
    ways.map((way) => simulate(LOOP, { ...LRU, sizes: [999], ...way })),
  );
  expect(new Set(files.map(({ results }) => conditionsOf(results[0]))).size).toBe(ways.length);
});
