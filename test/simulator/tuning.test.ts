import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { REAL_TRACES } from '../support/files.js';
import { itWith } from '../support/tools.js';

const LOOP = 'loop:keys=8000,requests=300000';
/** A small hot set that keeps moving, so that each new key is read again at once. */
const RECENCY = 'shift:1.1,keys=1000000,requests=300000,period=1000';
const SWITCHING_TRACE = [LOOP, RECENCY, LOOP, RECENCY];

async function leadOverLru(input, size, options = {}) {
  const sweep = { policies: ['squid', 'lru'], sizes: [size], jobs: 1, ...options };
  const [squid, lru] = (await simulate(input, sweep)).results;
  return squid.hitRatio - lru.hitRatio;
}

it('lets go of keys that were hot for a moment', async () => {
  const bursts = 'hot-in:1.2,keys=20000,change=20,period=200,requests=200000';
  expect(await leadOverLru(bursts, 512)).toBeGreaterThan(0);
});

it.each([1200, 1500, 2000, 2048, 3000, 6000])(
  'keeps a cacheful of a loop of %i keys',
  async (keys) => {
    const lead = await leadOverLru(`loop:keys=${keys},requests=${40 * keys}`, 1024, {
      warmup: keys,
    });
    expect(lead).toBeGreaterThan((0.85 * 1024) / keys);
  },
);

itWith('real traces')('is within 3 points of LRU where recency is all that counts', async () => {
  expect(await leadOverLru(`${REAL_TRACES}/lirs/sprite.trace.gz`, 1024)).toBeGreaterThan(-0.03);
  const night = `${REAL_TRACES}/cache2k/orm-night.trace.xz`;
  expect(await leadOverLru(night, 4096, { format: 'u32be', limit: 1e6 })).toBeGreaterThan(-0.03);
});

it('follows each switch between a loop and a recency-heavy phase', async () => {
  const fixed = (share) => `squid:rule=flat:protectedShare=${share}`;
  const { results } = await simulate(SWITCHING_TRACE, {
    policies: ['squid', fixed(0.1), fixed(0.96)],
    sizes: [4096],
    jobs: 1,
  });
  const length = results[0].requests / SWITCHING_TRACE.length;
  for (const phase of SWITCHING_TRACE.keys()) {
    const [tuned, ...others] = results.map(({ timeline }) => {
      const late = timeline.filter(
        ({ position }) => position > (phase + 0.5) * length && position <= (phase + 1) * length,
      );
      return late.reduce((sum, { hitRatio }) => sum + hitRatio / late.length, 0);
    });
    expect(Math.abs(others[0] - others[1]), `phase ${phase} tells the two apart`).toBeGreaterThan(
      0.08,
    );
    expect(tuned, `phase ${phase}`).toBeGreaterThan(Math.max(...others) - 0.03);
  }
});
