import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ZSTDDecoder } from 'zstddec/stream';
import { simulate } from '../../dist/simulator/index.js';
import { hasRealTraces, needing, REAL_TRACES } from '../support/files.js';
import { table } from './tables.js';

const CLOUD_PHYSICS = join(REAL_TRACES, 'cloudphysics/cloudPhysicsIO.oracleGeneral.bin.zst');

/** Each of P3's transfers as one object, named by its first sector. A key's size may change. */
async function p3Transfers() {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const parts = decoder.decodeStreaming([readFileSync(join(REAL_TRACES, 'arc/P3.lis.zst'))]);
  const lines = Buffer.concat([...parts])
    .toString()
    .trim()
    .split('\n');
  return table(
    lines.map((line) => line.split(' ')).map(([at, count]) => `get ${at} ${512 * count}`),
  );
}

/** `wanted` has cachesim's miss ratio in percent at each size, each followed by any byte miss ratio. */
async function expectMisses(trace, sizes, wanted) {
  const { results } = await simulate(trace, { policies: Object.keys(wanted), sizes, jobs: 1 });
  for (const [policy, percents] of Object.entries(wanted)) {
    const misses = results
      .filter((result) => result.policy === policy)
      .flatMap(({ hitRatio, byteHitRatio }) => [hitRatio, byteHitRatio ?? []].flat())
      .map((ratio) => 100 - 100 * ratio);
    expect(misses, policy).toEqual(percents.map((percent) => expect.closeTo(percent, 1)));
  }
}

describe.runIf(hasRealTraces)(
  needing('real traces', hasRealTraces, 'within 0.05 points of libCacheSim'),
  () => {
    it('in bytes, on CloudPhysics', () =>
      expectMisses(CLOUD_PHYSICS, ['16MiB', '256MiB', '1GiB'], {
        lru: [83.51, 98.03, 78.85, 92.98, 62.97, 70.09],
        fifo: [83.84, 98.07, 78.5, 92.78, 63.35, 70.46],
        clock: [83.4, 98.02, 78.84, 93.05, 56.6, 61.75],
        sieve: [82.36, 97.78, 76.16, 89.68, 56.53, 61.73],
        s3fifo: [82.36, 97.74, 72.35, 84.79, 61.78, 68.21],
        arc: [82.33, 97.73, 75.4, 87.48, 56.88, 62.11],
        gdsf: [82.14, 97.97, 74.43, 92.88, 51.57, 61.3],
      }));

    it('in bytes, on P3', async () =>
      expectMisses(await p3Transfers(), ['16MiB', '64MiB', '256MiB'], {
        lru: [98.08, 98.19, 64.5, 64.92, 27.4, 27.5],
        fifo: [97.96, 98.06, 68.08, 69.24, 28.23, 28.65],
        clock: [98.02, 98.11, 62.85, 63.38, 27.25, 27.52],
        sieve: [94.47, 93.35, 67.62, 65.53, 26.09, 25.18],
        s3fifo: [88.64, 88.31, 61.06, 60.79, 26.58, 26.59],
        arc: [88.12, 87.89, 57.92, 57.12, 25.86, 24.83],
        gdsf: [85.71, 94.16, 51.03, 69.04, 25.42, 28.76],
      }));

    it('in slots, on CloudPhysics', () =>
      expectMisses(CLOUD_PHYSICS, [1000, 5000, 20_000], {
        lirs: [82.82, 74.9, 51.53],
        '2q': [82.65, 77.17, 63.32],
        gdsf: [82.7, 80.17, 61.89],
      }));

    it('in slots, on OLTP', () =>
      expectMisses(join(REAL_TRACES, 'arc/OLTP.lis.zst'), [1000, 5000, 15_000], {
        lirs: [65.42, 47.38, 36.02],
        '2q': [59.47, 44.27, 34.28],
        gdsf: [61.18, 45.29, 34.18],
      }));
  },
);
