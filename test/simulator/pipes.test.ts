import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { range, sum } from '../../common/arrays.js';
import { integerKeyHash } from '../../p4/hash.js';
import { backendOf } from '../../simulator/cluster/load.js';
import { InputError, simulate } from '../../simulator/index.js';
import { POLICIES } from '../../simulator/registry.js';
import { Random } from '../../sketches/random.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { run } from './tables.js';

const random = new Random(1);
const ROWS = range(6000).map(() => {
  const key = Math.floor(random.fraction() ** 3 * 600);
  return `${random.below(10) ? 'get' : 'set'} ${key} ${10 + random.below(3)}`;
});
const backendOfKey = (key, backends) => backendOf(integerKeyHash(0, Number(key)), backends);
const keyOn = (backend, backends) =>
  range(100).find((key) => backendOfKey(key, backends) === backend);

it.each(['ideal', 'paper'])(
  'gives one pipe the figures of no pipes, with %s timing',
  async (timing) => {
    const options = { policies: Object.keys(POLICIES), sizes: [32], timing, warmup: 1000 };
    const plain = await run(ROWS, { ...options, backends: 3 });
    const piped = await run(ROWS, { ...options, pipes: [3] });
    expect(piped.results).toMatchObject(
      plain.results.map((result) => ({ ...result, trace: piped.trace })),
    );
    expect(piped.pipeTraffic).toMatchObject({ recirculated: 0, busiestPort: 0 });
    expect(plain).not.toHaveProperty('pipeTraffic');
  },
);

it.each([
  { policies: ['lru', 'arc', 'p4lru', 'squid', 'belady', 'perfect'], sizes: [32] },
  { policies: ['lru', 'gdsf'], sizes: ['300B'], onWrite: 'update' },
])('equals separate runs on the trace split by owner, at $sizes', async (options) => {
  const { results } = await run(ROWS, { ...options, pipes: [1, 0, 2, 1] });
  const rounds = results.map(() => 0);
  for (const pipe of [0, 2, 3]) {
    const own = ROWS.filter((row) => [0, 2, 2, 3][backendOfKey(row.split(' ')[1], 4)] === pipe);
    for (const [at, alone] of (await run(own, options)).results.entries()) {
      const { requests, writes, hits, hitRatio } = alone;
      expect(results[at].pipeTraffic.byPipe[pipe], alone.policy).toEqual({
        requests,
        writes,
        hits,
        hitRatio,
      });
      rounds[at] += alone.rounds ?? 0;
    }
  }
  expect(results.map((result) => result.rounds ?? 0)).toEqual(rounds);
  for (const { hits, pipeTraffic } of results) {
    expect(pipeTraffic.byPipe[1]).toEqual({ requests: 0, writes: 0, hits: 0 });
    expect(sum(pipeTraffic.byPipe.map((pipe) => pipe.hits))).toBe(hits);
  }
});

it('times a reply by the requests of the whole switch', async () => {
  // A reply takes 250 requests, of which each pipe sees half.
  const rows = range(1000).map((at) => `get ${keyOn(at % 2, 2)}`);
  expect(await run(rows, { pipes: [1, 1], timing: 'paper' })).toMatchObject({ hits: 750 });
});

it.each([
  // After the warm-up, pipe 0 owns 3/4 of the reads and writes, and pipe 1 the rest.
  [undefined, (3 / 4) * (3 / 4) + (1 / 4) * (3 / 4), 9 / 16],
  [[1, 0, 0, 0], 1 / 4, 1 / 4],
  [[0, 0, 1, 1], 1, 3 / 4],
  [[4, 1, 3, 0], (3 / 4) * (4 / 8) + (1 / 4) * (7 / 8), 3 / 8],
])(
  'recirculates what enters by another pipe, with clients %j',
  async (clients, recirculated, busiestPort) => {
    const [a, b] = [keyOn(0, 2), keyOn(1, 2)];
    const rows = [`get ${b}`, `get ${a}`, `set ${a}`, `get ${a}`, `get ${b}`];
    const { pipeTraffic } = await run(rows, { pipes: [1, 1, 0, 0], clients, warmup: 1 });
    expect(pipeTraffic).toMatchObject({ recirculated, busiestPort });
  },
);

it.each([
  [{ pipes: [] }, 'number of pipes must be from 1 to 4'],
  [{ pipes: [1, 1, 1, 1, 1] }, 'number of pipes must be from 1 to 4'],
  [{ pipes: '1,1' }, 'pipes must be an array'],
  [{ pipes: [1.5, 1] }, 'backends must be a whole number'],
  [{ pipes: [0, 0] }, 'has no backend'],
  [{ pipes: [2, 2], backends: 3 }, 'adds up to 4, but --backends is 3'],
  [{ pipes: [1, 1], lruCurve: true }, 'leave out --pipes or --lru-curve'],
  [{ clients: [1, 1] }, '--clients needs --pipes'],
  [{ pipes: [1, 1], clients: [1] }, 'one share for each pipe: 2, not 1'],
  [{ pipes: [1, 1], clients: [1, -1] }, 'a share of the clients must be from 0'],
  [{ pipes: [1, 1], clients: [0, 0] }, '--clients are all 0'],
])('refuses %j', async (options, cause) => {
  const attempt = simulate('loop:keys=9,requests=99', options);
  await expect(attempt).rejects.toThrow(InputError);
  await expect(attempt).rejects.toThrow(cause);
});

const COMMAND = ['simulate', 'loop:keys=9,requests=99', '--policy', 'lru', '--size', '8'];

it('names the flag whose list is malformed', async () => {
  expect(await p4squid([...COMMAND, '--pipes', '4,,4'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^.*each entry of --pipes must be a number.*\n$/),
  });
});

it('keeps layouts apart through merge and report', async () => {
  const plain = await p4squidJson(COMMAND);
  const piped = await p4squidJson([
    ...COMMAND,
    '--pipes',
    '2,0',
    '--clients',
    '3,1',
    '--jobs',
    '2',
  ]);
  const files = [plain, piped].map((file) => fileWith(JSON.stringify(file)));
  const { results } = await p4squidJson(['merge', ...files]);
  expect(results).toEqual([...plain.results, ...piped.results]);
  const { stdout } = await p4squid(['merge', ...files]);
  expect(stdout.match(/hit ratio at slots/g)).toHaveLength(2);
  expect(stdout).toMatch(
    /reads +99 +0\nlru +8 +0.00% +-\n\n25.00% of reads and writes recirculate/,
  );
  expect((await p4squid(['merge', ...files, '--csv'])).stdout).toContain('"2,0","3,1",0.25,0.25');
  const page = `${files[0]}.html`;
  await p4squid(['report', ...files, '--out', page]);
  expect(readFileSync(page, 'utf8')).toContain('"busiestPort":0.25');
});
