import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { Random } from '../../sketches/random.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';

const traceOf = (rows) => fileWith(['key,op,size', ...rows.map((row) => row.join())].join('\n'));

it('gives the hits of the trace without its large reads, over all of the reads', async () => {
  const random = new Random(1);
  const rows = Array.from({ length: 5000 }, () => {
    const key = Math.floor(random.fraction() ** 2 * 200);
    return [key, random.below(10) ? 'get' : 'set', 39 + (key % 3)];
  });
  const small = rows.filter(([, op, size]) => op === 'set' || size <= 40);
  const options = { policies: ['lru', 'belady', 'arc'], sizes: [16], backends: 2, jobs: 1 };
  const { results } = await simulate(traceOf(rows), { ...options, valueBytes: 40 });
  const { results: without } = await simulate(traceOf(small), options);
  const { results: unlimited } = await simulate(traceOf(rows), options);
  for (const [at, { requests, compulsoryMisses, load }] of unlimited.entries()) {
    expect(results[at]).toMatchObject({
      requests,
      compulsoryMisses,
      hits: without[at].hits,
      load: { offered: load.offered },
    });
    expect(results[at].cacheable).toBeCloseTo(without[at].requests / requests, 10);
  }
});

it('takes the limit from a profile, and refuses a trace with no sizes', async () => {
  const trace = traceOf(
    [40, 41, 104, 105].flatMap((size) => [
      [size, 'get', size],
      [size, 'get', size],
    ]),
  );
  const { results } = await p4squidJson([
    'simulate',
    trace,
    '--profile',
    'kv2',
    '--policy',
    'lru',
    '--size',
    '100%',
  ]);
  expect(results).toMatchObject([{ valueBytes: 104, cacheable: 0.75, hitRatio: 3 / 8 }]);
  expect(await p4squid(['simulate', fileWith('a\nb\n'), '--profile', 'kv'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('has no sizes'),
  });
});
