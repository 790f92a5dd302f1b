import { describe, expect, it } from 'vitest';
import { boundExcess, findings } from '../../experiments/caching/findings.js';
import { reproduceCaching } from '../../experiments/caching/run.js';
import { tune, withDecay } from '../../experiments/caching/tuning.js';
import { simulate } from '../../simulator/index.js';
import { REAL_TRACES, scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';

/** Windows of 100 requests. */
const timeline = (...ratios) =>
  ratios.map((hitRatio, at) => ({ position: 100 * (at + 1), hitRatio }));

describe('tuning', () => {
  // It has missed twice for each of 50 slots by the end of the second window.
  const trials = { lru: timeline(0.4, 0.5, 0.5, 0.5), size: 50, prefix: 300 };
  const steady = timeline(0.5, 0.5, 0.5, 0.5);

  it('scores only after the cache has turned over, and before the reported requests', () => {
    const timelines = [steady, timeline(1, 1, 0.4, 1), timeline(0, 0, 0.6, 0)];
    expect(tune({ ...trials, timelines })).toBe(2);
  });

  it('breaks a tie towards the default', () => {
    expect(tune({ ...trials, timelines: [steady, timeline(1, 1, 0.5005, 1)] })).toBe(0);
  });

  it('chooses nothing where the cache does not turn over within the prefix', () => {
    expect(
      tune({ ...trials, size: 75, timelines: [steady, timeline(1, 1, 1, 1)] }),
    ).toBeUndefined();
  });

  itWith('real traces')(
    'keeps the default on P6 at 262,144 slots, whose start misleads',
    async () => {
      const [size, prefix] = [262_144, 1_267_213];
      const policies = ['lru', ...[0.75, 0.999999].map((c) => `squid-paper:c=${c}`)];
      const options = { policies, sizes: [size], timing: 'paper', limit: prefix, jobs: 1 };
      const [lru, ...candidates] = (await simulate(`${REAL_TRACES}/arc/P6.lis.zst`, options))
        .results;
      const mostHits = candidates.toSorted((a, b) => b.hits - a.hits)[0];
      expect(mostHits.policy).toBe('squid-paper:c=0.999999');
      const timelines = candidates.map((result) => result.timeline);
      expect(tune({ timelines, lru: lru.timeline, size, prefix }) ?? 0).toBe(0);
    },
  );

  it('gives a result’s figures with the tuned, the default and the best c', () => {
    const candidates = [0.2, 0.3, 0.4].map((hitRatio, at) => ({ c: at, hitRatio }));
    const result = { hitRatio: 0.3, tuning: { c: 1, candidates } };
    expect(['default', 'tuned', 'best'].map((choice) => withDecay(result, choice))).toMatchObject(
      candidates,
    );
  });
});

it('finds that the paper’s bound holds only up to the clock', () => {
  for (const lead of [-50, -1, -0.01, 0]) expect(boundExcess(lead)).toBeLessThan(1e-12);
  for (const lead of [0.01, 1, 50]) expect(boundExcess(lead)).toBeGreaterThan(0);
  expect(boundExcess(50)).toBeCloseTo(Math.LN2);
});

it('reproduce goes on after an interruption, to the same results', async () => {
  const workloads = [
    { name: 'small', input: ['zipf:0.9,keys=99999,requests=10000'] },
    { name: 'CAIDA', input: [] },
  ];
  const run = (folder, onStep) =>
    reproduceCaching({ folder: `${scratch}/${folder}`, quick: true, jobs: 1, onStep }, workloads);
  const interrupt = (step) => {
    if (step.endsWith('65,536 slots')) throw new Error('interrupted');
  };
  await expect(run('broken', interrupt)).rejects.toThrow('interrupted');
  const steps = [];
  const resumed = await run('broken', (_, wasDone) => steps.push(wasDone));
  expect(steps).toEqual([true, true, false, false, false]);
  expect(resumed).toEqual(await run('whole'));
  expect(resumed.notRun).toEqual(['CAIDA']);
  const { results } = resumed.file;
  expect(results[0]).toMatchObject({
    trace: 'small',
    policy: 'squid',
    warmup: 1000,
    requests: 9000,
  });
  expect(results.find(({ policy }) => policy === 'ppd')).toMatchObject({
    parameters: 'ways=4:c=0.75',
    tuning: { c: 0.75, chosenBy: 'default' },
  });
  expect(findings(results, resumed.notRun)).toMatch(/small +16,384 +too short/);
});
