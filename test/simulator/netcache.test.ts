import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { readTrace } from '../../traces/read.js';

/** At this rate, a millisecond is one request. */
async function hits(settings, trace, options = {}) {
  const policies = [`netcache:rate=1000:${settings}`];
  return (await simulate(trace, { policies, sizes: [100], jobs: 1, ...options })).results[0].hits;
}

it('admits a key only after its threshold and the delay', async () => {
  const trace = 'loop:keys=1,requests=100';
  expect(await hits('threshold=10:delay=0', trace)).toBe(90);
  expect(await hits('threshold=10:delay=25', trace)).toBe(66);
  expect(await hits('threshold=10:period=9', trace)).toBe(0);
});

it('inserts no faster than its controller can', async () => {
  // One key in each round of 100, so round n has about n hits.
  const slow = await hits(
    'threshold=1:delay=0:updates=10:period=1e9',
    'loop:keys=100,requests=5000',
  );
  expect(slow).toBeGreaterThanOrEqual((49 * 50) / 2);
  expect(slow).toBeLessThanOrEqual((50 * 51) / 2);
});

it('follows a new hot set, and keeps a written key with --on-write refill', async () => {
  const moving = 'hot-in:1.2,keys=10000,change=100,period=20000,requests=40000';
  const after = (settings) => hits(settings, moving, { warmup: 30_000 });
  // With counts that are never reset, the old hot keys hold their slots for longer.
  expect(await after('updates=1000')).toBeGreaterThan(Math.max(6000, await after('period=1e9')));
  const written = ['threshold=1:delay=0', 'loop:keys=1,requests=10000,writes=0.5'];
  expect(await hits(...written)).toBeLessThan(2700);
  expect(await hits(...written, { onWrite: 'refill' })).toBeGreaterThan(4800);
});

/** The three hottest keys before the change, and after it, by their ranks before it. */
async function hottest(kind, more = '') {
  const counts = [new Map(), new Map()];
  let at = 0;
  const spec = `${kind}:1.5,keys=8,change=1,period=20000,requests=40000${more}`;
  for await (const { key } of readTrace(spec)) {
    const half = counts[Math.floor(at++ / 20_000)];
    half.set(key, (half.get(key) ?? 0) + 1);
  }
  const [before, after] = counts.map((half) =>
    [...half].sort((a, b) => b[1] - a[1]).map(([key]) => key),
  );
  return after.slice(0, 3).map((key) => before.indexOf(key));
}

it('generates NetCache’s three changes of the hot set', async () => {
  expect(await hottest('hot-in')).toEqual([7, 0, 1]);
  expect(await hottest('hot-out')).toEqual([1, 2, 3]);
  const ranks = await hottest('random', ',hot=3');
  expect(ranks.filter((rank, at) => rank === at)).toHaveLength(2);
  expect(Math.max(...ranks)).toBeGreaterThan(2);
});
