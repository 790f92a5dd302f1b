import { linkSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mergeResults, simulate } from '../../simulator/index.js';
import { estimate } from '../../simulator/interval.js';
import { poolSeeds } from '../../simulator/seeds.js';
import { expandSweep } from '../../simulator/sweep.js';
import { BIN, p4squid, p4squidJson, run } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';

const TRACE = 'zipf:0.9,keys=1000,requests=5000';
const OLD = JSON.parse(readFileSync(join(ROOT, 'test/fixtures/results-v1.json'), 'utf8'));
const saved = (results) => fileWith(JSON.stringify({ version: 1, results }));
const seeded = (ratios, more) =>
  ratios.map((hitRatio, at) => ({ ...OLD.results[0], seed: at + 1, hitRatio, ...more }));
const MINE = seeded([0.4, 0.5, 0.6], { policy: './mine.js:a=1', name: '=<Mine>' });
const LRU = seeded([0.3, 0.4, 0.5], { policy: 'lru' });

it.each([
  [
    'squid:ways=2+4,rule=a+b',
    ['2,rule=a', '2,rule=b', '4,rule=a', '4,rule=b'].map((end) => `squid:ways=${end}`),
  ],
  ['lrfu:1e+0+.5', ['lrfu:1e+0', 'lrfu:.5']],
  ['./a+b/mine.js:a=1+2:b=x', ['./a+b/mine.js:a=1:b=x', './a+b/mine.js:a=2:b=x']],
  ['./run:a=1+2/mine.js', ['./run:a=1+2/mine.js']],
  ['squid:ways=+4', ['squid:ways=+4']],
])('expands %s', (spec, specs) => expect(expandSweep(spec)).toEqual(specs));

it.each([
  [2, 12.7062],
  [3, 4.3027],
  [6, 2.5706],
  [31, 2.0423],
])('uses Student’s t for %i values', (count, t) => {
  // One value of `count` among zeros has a mean of 1 and a standard error of 1.
  const { mean, margin } = estimate([...Array(count).keys()], (at) => (at ? 0 : count));
  expect(mean).toBeCloseTo(1);
  expect(margin).toBeCloseTo(t, 3);
});

it('gives the runs of each seed in turn, whole or in shards', async () => {
  const options = { policies: ['squid:ways=2', 'squid:ways=4'], sizes: [64] };
  const alone = await Promise.all([3, 1].map((seed) => simulate(TRACE, { ...options, seed })));
  const flags = ['--policy', 'squid:ways=2+4', '--size', 64, '--seed', '3,1'];
  expect(await p4squidJson(['simulate', TRACE, ...flags])).toEqual(mergeResults(alone));
  const shards = [0, 1, 2].map((index) =>
    simulate(TRACE, { ...options, seed: [3, 1], shard: { index, count: 3 } }),
  );
  expect(mergeResults(await Promise.all(shards))).toEqual(mergeResults(alone));
  await expect(simulate(TRACE, { seed: [1, 1] })).rejects.toThrow('each only once');
  await expect(simulate('-', { seed: [1, 2] })).rejects.toThrow('save it to a file');
});

it('merge pools seeds, counts each once, and shows a plug-in’s name', async () => {
  const files = [...MINE, MINE[0]].map((result) => saved([result]));
  const { stdout, stderr } = await p4squid(['merge', ...files]);
  expect(stdout).toMatch(/seeds 1, 2, 3[^]*=<Mine> +50\.00% ± 24\.84%/);
  expect(stderr).toContain('1 of the runs came again');
  const csv = (await p4squid(['merge', ...files, '--csv'])).stdout;
  expect(csv).toMatch(
    /,name,runs,hitRatioCi95.*\n.*mine\.js:a=1,.*,0\.5,.*,1 2 3,.*,'=<Mine>,3,0\.2484\d+,.*\n$/,
  );
});

it('keeps apart two traces, or two plug-ins, that share a name', () => {
  const others = [
    { ...MINE[0], policy: './mine.js:a=2' },
    { ...MINE[0], requests: 7 },
  ];
  expect(poolSeeds([...MINE, ...others]).map(({ label, runs }) => [label, runs.length])).toEqual([
    ['=<Mine> (./mine.js:a=1)', 3],
    ['=<Mine> (./mine.js:a=2)', 1],
    ['=<Mine>', 1],
  ]);
});

it('report draws intervals, with gains paired by seed, under a title that says what was run', async () => {
  const out = join(scratch, 'chart.svg');
  const drawn = async (...flags) => {
    const { stderr } = await p4squid(['report', saved(MINE), saved(LRU), '--out', out, ...flags]);
    return stderr || readFileSync(out, 'utf8');
  };
  const heights = (svg) =>
    [...svg.matchAll(/"interval" d="M[^,]+,(.+?)h.+?V(.+?)m/g)].map(
      ([, low, high]) => low - high > 1,
    );
  const ratios = await drawn();
  expect(ratios).toMatch(
    /<title>Hit ratio by size\. zipf.*ideal timing.*seeds 1, 2, 3.*=&#60;Mine&#62;/,
  );
  expect(heights(ratios)).toEqual([true, true]);
  const gains = await drawn('--chart', 'gain', '--baseline', './mine.js:a=1');
  expect(gains).toContain('Gain over =&#60;Mine&#62;');
  expect(heights(gains)).toEqual([false, false]);
  expect(await drawn('--chart', 'pie')).toContain('use hit-ratio | gain');
  expect(await drawn('--baseline', 'arc')).toContain('with "arc"; use');
  expect(await drawn('--out', join(scratch, 'r.pdf'))).toContain('cannot write .pdf');
});

it('no command writes over its input, under any name', async () => {
  const [results, trace] = [saved(LRU), fileWith('1\n2\n')];
  const before = [results, trace].map((path) => readFileSync(path, 'utf8'));
  linkSync(results, `${results}.svg`);
  const outcomes = await Promise.all([
    p4squid(['report', results, '--out', `${results}.svg`]),
    p4squid(['trace', 'convert', trace, trace, '--to', 'u32le']),
    run('sh', ['-c', '"$0" "$1" merge "$2" >> "$2"', process.execPath, BIN, results]),
    run('sh', ['-c', '"$0" "$1" simulate - < "$2" >> "$2"', process.execPath, BIN, trace]),
  ]);
  for (const outcome of outcomes)
    expect(outcome).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('both an input and the output'),
    });
  expect([results, trace].map((path) => readFileSync(path, 'utf8'))).toEqual(before);
});
