import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { expectSameHoweverSplit } from './split-sweep.js';

const ZIPF = 'zipf:0.9,keys=20000,requests=600000,writes=0.02';
describe('simulate', () => {
  it('reads standard input, and leaves the warm-up out of the counts', async () => {
    const input = gzipSync('key,op\na,get\nb,get\na,get\na,set\na,get\nc,get\n');
    const args = ['simulate', '-', '--policy', 'lru', '--size', '2', '--warmup', '2'];
    expect((await p4squidJson(args, { input })).results).toMatchObject([
      {
        policy: 'lru',
        size: 2,
        requests: 3,
        hits: 1,
        hitRatio: 1 / 3,
        writes: 1,
        compulsoryMisses: 1,
      },
    ]);
  });

  it('gives the same results on one thread, on three, and in merged shards', () =>
    expectSameHoweverSplit(20_000));

  it('reports the water level’s work, and a timeline that adds up', async () => {
    const args = [
      'simulate',
      'zipf:0.9,keys=99999,requests=300000',
      '--size',
      '4k',
      '--timing',
      'paper',
    ];
    const [paper, ppd] = (await p4squidJson([...args, '--policy', 'squid-paper,ppd'])).results;
    expect(paper.controlOverhead * (2 * paper.requests - paper.hits)).toBeGreaterThan(
      500 * paper.rounds,
    );
    expect(paper.rounds).toBeGreaterThan(10);
    expect(ppd.rankError).toBeGreaterThan(0.1);
    const hits = paper.timeline.reduce(
      (sum, point, at) =>
        sum + point.hitRatio * (point.position - (paper.timeline[at - 1]?.position ?? 0)),
      0,
    );
    expect(hits).toBeCloseTo(paper.hits);
    expect(paper.timeline.at(-1).waterLevel).toBeGreaterThan(0);
  });

  it('prints an aligned table at default sizes', async () => {
    const { stdout } = await p4squid([
      'simulate',
      'loop:keys=800,requests=1600',
      '--policy',
      'lru',
    ]);
    expect(stdout).toContain(
      'hit ratio at slots      4     16     64    256\nlru                 0.00%',
    );
  });

  it('keeps a formula in a file’s name from running in a spreadsheet', async () => {
    fileWith('1\n1\n', '=SUM(1,2)');
    const args = ['simulate', '=SUM(1,2)', '--policy', 'lru', '--size', '1', '--csv'];
    expect((await p4squid(args, { cwd: scratch })).stdout).toContain(
      `\n"'=SUM(1,2)",lru,1,2,1,0.5,`,
    );
  });

  it('opens a results file in format 1 whole', async () => {
    const path = join(ROOT, 'test/fixtures/results-v1.json');
    expect(await p4squidJson(['merge', path])).toEqual(JSON.parse(readFileSync(path, 'utf8')));
  });
});

it.each([
  [['simulate', 'no-such-file'], 'no such file'],
  [['simulate', ZIPF, '--policy', 'lur'], 'unknown policy "lur"'],
  [['simulate', ZIPF, '--policy', 'squid:ways=0'], 'ways must be from 1'],
  [['simulate', ZIPF, '--policy', 'lru,lrfu:c=0.9:halfLife=1', '--size', '4'], 'keep one'],
  [['simulate', ZIPF, '--policy', 'lrfu:c=0.9:halfLife=1,lru', '--size', '4'], 'keep one'],
  [['simulate', ZIPF, '--size', '2^40'], 'must be from 1 to'],
  [['simulate', ZIPF, '--size', 'many'], 'must be a count'],
  [['simulate', ZIPF, '--shard', '5/4'], '--shard must be'],
  [['simulate', ZIPF, '--size', '4', '--warmup', '1g'], 'shorten --warmup'],
  [['simulate', ZIPF, '--frobnicate'], 'frobnicate'],
  [['simulate', 'zipf:keys=0'], 'keys must be'],
  [['merge', join(ROOT, 'package.json')], 'not a results file'],
  [[], 'name a command'],
])('%j exits with 2 and one line', async (args, cause) => {
  const { status, stdout, stderr } = await p4squid(args);
  expect({ status, stdout, lines: stderr.replace(/^reading .*\n/, '').split('\n') }).toEqual({
    status: 2,
    stdout: '',
    lines: [expect.stringContaining(cause), ''],
  });
});
