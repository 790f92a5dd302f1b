import { describe, expect, it } from 'vitest';
import { Random } from '../../sketches/random.js';
import { CHUNK_REQUESTS } from '../../traces/chunker.js';
import { simulate } from '../../simulator/index.js';
import { fileWith } from '../support/files.js';
import { run } from './tables.js';

it.each([
  ['invalidate', { hits: 0, compulsoryMisses: 2 }],
  ['update', { hits: 2, compulsoryMisses: 1, onWrite: 'update' }],
  ['refill', { hits: 1, compulsoryMisses: 2, onWrite: 'refill' }],
  ['ignore', { hits: 2, compulsoryMisses: 2, onWrite: 'ignore' }],
])('--on-write %s treats stores and deletes as documented', async (onWrite, wanted) => {
  const rows = ['get a', 'set a', 'get a', 'delete a', 'get a', 'set b', 'get b'];
  expect(await run(rows, { onWrite })).toMatchObject({ requests: 4, writes: 3, ...wanted });
});

describe('--on-write refill', () => {
  const reads = (key, count) => Array(count).fill(`get ${key}`);
  const delayed = (rows, options) => run(rows, { onWrite: 'refill', timing: 'paper', ...options });

  it('misses for the 250 requests that the latest write is in flight', async () => {
    const [warm, after] = [reads('a', 300), reads('a', 1000)];
    expect((await delayed([...warm, 'set a', ...after])).hits).toBe(50 + 751);
    const twice = [...warm, 'set a', ...reads('a', 100), 'set a', ...after];
    expect((await delayed(twice)).hits).toBe(50 + 751);
  });

  it('admits no key by a miss that a write overlaps', async () => {
    expect((await delayed(['set a', ...reads('a', 1000)])).hits).toBe(1000 - 249 - 250);
  });

  it('gives a written key its new size', async () => {
    const rows = ['get a 10', 'get b 10', 'set a 95', 'get a 95', 'get b 10'];
    expect((await run(rows, { onWrite: 'refill', sizes: ['100B'] })).hits).toBe(1);
  });

  it('keeps squid above 57% on Zipf 0.99 with 5% writes, and above 48% with 20%', async () => {
    const options = {
      jobs: 1,
      policies: ['squid'],
      sizes: [10_000],
      timing: 'paper',
      warmup: '50%',
    };
    for (const [writes, least] of [
      [0.05, 0.57],
      [0.2, 0.48],
    ]) {
      const trace = `zipf:0.99,requests=2000000,writes=${writes}`;
      const { results } = await simulate(trace, { ...options, onWrite: 'refill' });
      expect(results[0].hitRatio).toBeGreaterThan(least);
    }
  });
});

it('Belady keeps nothing for a key that a store will bring back', async () => {
  const rows = ['get a', 'get b', 'get c', 'get b', 'set a', 'get a', 'get b'];
  expect((await run(rows, { policies: ['belady'], sizes: [2], onWrite: 'update' })).hits).toBe(3);
});

describe('the warning about a SET after each missed GET', () => {
  const keys = [...Array(40).keys()];
  const cold = keys.flatMap((key) => [`get ${key}`, `set ${key}`, `get ${key}`]);

  it('comes for a cold cache’s log and a warm one’s, unless the flag is given', async () => {
    const warm = keys.flatMap((key) =>
      key % 5 ? [`get ${key} 9`] : [`get ${key} 0`, `set ${key} 9`],
    );
    const thrashing = keys.flatMap((at) => [`get ${at % 2}`, `set ${at % 2}`]);
    for (const rows of [cold, warm, thrashing])
      expect((await run(rows)).warnings).toEqual([expect.stringContaining('--on-write update')]);
    expect((await run(cold, { onWrite: 'invalidate' })).warnings).toEqual([]);
  });

  it.each(['set', 'get'])('comes once after a long phase of only %s', async (operation) => {
    const opening = Array.from(
      { length: CHUNK_REQUESTS },
      (_, at) => `${operation} old${at % 500}`,
    );
    const refills = Array.from({ length: 200 }, (_, key) => [
      `get ${key}`,
      `set ${key}`,
      'get old1',
    ]);
    const { warnings } = await run([...opening, ...refills.flat()]);
    expect(warnings).toEqual([expect.stringContaining('--on-write update')]);
  });

  it.each([0.05, 0.5, 0.9])('does not come where %d of the requests are writes', async (share) => {
    const random = new Random(1);
    const row = () => `${random.fraction() < share ? 'set' : 'get'} ${random.below(200)}`;
    expect((await run(Array.from({ length: 3000 }, row))).warnings).toEqual([]);
  });
});

describe('expiry', () => {
  const expiring = (rows, onWrite) => run(rows, { expiry: true, onWrite });

  it.each(['invalidate', 'update', 'ignore'])('follows a write’s TTL under %s', async (onWrite) => {
    const rows = ['set a 1 0 10', ...[1, 9, 10, 19, 20].map((time) => `get a 1 ${time} 0`)];
    const hits = onWrite === 'update' ? 3 : 2;
    expect(await expiring(rows, onWrite)).toMatchObject({ hits, expiredReads: 2, expiry: true });
    expect((await run(rows, { onWrite })).hits).toBe(hits + 2);
  });

  it('starts at a read’s TTL, which later reads do not extend', async () => {
    expect((await expiring([0, 9, 12].map((time) => `get a 1 ${time} 10`))).hits).toBe(1);
  });

  it('ends at a write with no TTL, but an ignored write revives nothing', async () => {
    const rows = ['get a 1 0 10', 'set a 1 20 0', 'get a 1 21 0', 'get a 1 99 0'];
    expect((await expiring(rows, 'update')).hits).toBe(2);
    expect((await expiring(rows, 'ignore')).hits).toBe(1);
  });
});
it('takes a size in percent from the keys that are read', async () => {
  const gets = Array.from({ length: 20 }, (_, key) => `get ${key}\n`).join('');
  const trace = fileWith(gets + gets.replaceAll('get ', 'set w') + gets);
  for (const onWrite of ['invalidate', 'update']) {
    const options = { policies: ['lru'], sizes: ['50%'], onWrite, jobs: 1 };
    expect((await simulate(trace, options)).results[0].size).toBe(10);
  }
});
