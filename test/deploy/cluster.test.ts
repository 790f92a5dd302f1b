import { describe, expect, it } from 'vitest';
import { Membership } from '../../kv/placement/membership.js';
import { planCluster } from '../../simulator/index.js';
import { p4squidJson } from '../support/cli.js';

const KEYS = Array.from({ length: 20_000 }, (_, key) => Buffer.from(`key ${key}`));

describe('plan', () => {
  it('gives the thesis’s figures for 85 backends', async () => {
    const plan = await p4squidJson(['plan', '--backends', 85]);
    expect(plan.cacheSize).toBe(3022);
    expect(plan).toMatchObject({ maxLoad: expect.closeTo(1.21, 2), profile: 'kv-ghost' });
  });

  it('finds the size for a load, and counts a stronger backend as several', () => {
    const { cacheSize } = planCluster({ backends: 1000, maxLoad: 1.1 });
    expect(planCluster({ backends: 1000, size: cacheSize }).maxLoad).toBeLessThanOrEqual(1.1);
    expect(planCluster({ backends: 1000, size: cacheSize - 1 }).maxLoad).toBeGreaterThan(1.1);
    expect(planCluster({ weights: [10, 20, 50] })).toEqual(planCluster({ backends: 8 }));
    expect([10_000, 100_000].map((backends) => planCluster({ backends }).profile)).toEqual([
      'compact-12x64k',
      null,
    ]);
  });
});

it('spreads keys by weight, and moves only a new backend’s', () => {
  const [before, after] = [
    [1, 2, 0, 1],
    [1, 2, 0, 1, 4],
  ]
    .map((weights) => Membership.ofWeights(weights))
    .map((placement) => KEYS.map((key) => placement.ownerOf(key)));
  const shares = [0, 1, 2, 3].map(
    (backend) => before.filter((owner) => owner === backend).length / KEYS.length,
  );
  expect(shares).toEqual([0.25, 0.5, 0, 0.25].map((share) => expect.closeTo(share, 1.7)));
  expect(after.filter((owner, key) => owner !== 4 && owner !== before[key])).toEqual([]);
});
