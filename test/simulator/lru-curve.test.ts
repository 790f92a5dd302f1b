import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mergeResults, simulate } from '../../simulator/index.js';
import { LruCurve } from '../../simulator/lru-curve.js';
import { Action, requestFor } from '../../simulator/requests.js';
import { RunGroup } from '../../simulator/run-group.js';

const ZIPF = 'zipf:0.8,keys=20000,requests=300000,writes=0.1';

it('equals lru at every size, whatever the requests do', () => {
  const keyCount = 12;
  const action = fc.oneof(fc.constant(Action.Read), fc.constantFrom(...Object.values(Action)));
  const request = fc.tuple(action, fc.nat(keyCount - 1)).map((parts) => requestFor(...parts));
  const sizes = Array.from({ length: keyCount + 1 }, (_, at) => at + 1);
  fc.assert(
    fc.property(fc.array(request, { maxLength: 500, size: 'max' }), fc.nat(5), (trace, warmup) => {
      const requests = Int32Array.from([0, 1, 2, 3, 4, 5, ...trace]);
      const runs = sizes.map((size) => ({ policy: 'lru', size }));
      const group = new RunGroup(runs, { timing: 'ideal', warmup });
      const curve = new LruCurve(warmup);
      group.consume({ requests, keyCount });
      curve.add(requests.subarray(0, 3), 3);
      curve.add(requests.subarray(3), keyCount);
      expect(curve.points(sizes).map(({ hits }) => hits)).toEqual(
        group.finish().map(({ hits }) => hits),
      );
    }),
    { seed: 2024, numRuns: 50 },
  );
});

it.each([{ warmup: '10%' }, { sample: 0.25, warmup: 5000, onWrite: 'update' }])(
  'equals lru on a long trace with %j',
  async (options) => {
    const { results, lruCurves } = await simulate(ZIPF, {
      ...{ policies: ['lru'], sizes: [7, 1001, '30%', '1m'], lruCurve: true, jobs: 1 },
      ...options,
    });
    for (const { size, hits, hitRatio } of results)
      expect(lruCurves[0].curve).toContainEqual({ size, hits, missRatio: 1 - hitRatio });
  },
);

it('survives sharding, and refuses delays', async () => {
  const trace = 'zipf:0.8,keys=200,requests=3000';
  const options = { policies: ['fifo'], sizes: [5, 77], lruCurve: true, jobs: 1 };
  const shards = [0, 1].map((index) => simulate(trace, { ...options, shard: { index, count: 2 } }));
  expect(mergeResults(await Promise.all(shards))).toEqual(await simulate(trace, options));
  await expect(simulate(trace, { ...options, timing: 'paper' })).rejects.toThrow('--timing ideal');
});
