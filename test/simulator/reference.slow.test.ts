import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { p4squidJson } from '../support/cli.js';
import { expected, hasRealTraces, needing, REAL_TRACES } from '../support/files.js';
import { IS_LONG } from '../support/tools.js';

/** Points of hit ratio, as docs/results.md states them. The references are rounded to 0.01. */
const TOLERANCE = {
  lru: 0.01,
  fifo: 0.01,
  belady: 0.01,
  sieve: 0.05,
  arc: 0.1,
  s3fifo: 1,
  p4lru: 1,
};
const LRFU_TOLERANCE = 1.8;

/** With every policy on them, the two longest traces would take most of the time. */
const isWanted = ({ file }) => IS_LONG || !/P6|P12/.test(file);

async function percents({ file, format, size }, policies, ...flags) {
  const { results } = await p4squidJson([
    ...['simulate', join(REAL_TRACES, file), '--policy', policies.join(), '--size', size],
    ...(format ? ['--format', format] : []),
    ...flags,
  ]);
  return Object.fromEntries(results.map(({ policy, hitRatio }) => [policy, 100 * hitRatio]));
}

function expectNear(measured, row, policy, tolerance) {
  const gap = Math.abs(measured[policy] - row.hit[policy]);
  expect(gap, `${policy} on ${row.file} at ${row.size}`).toBeLessThanOrEqual(tolerance);
}

describe.runIf(hasRealTraces)(needing('real traces', hasRealTraces, 'on real traces'), () => {
  it('matches libCacheSim, and squid holds its mean', async () => {
    let mean = 0;
    for (const row of expected.suite) {
      const measured = await percents(row, [
        ...(isWanted(row) ? Object.keys(row.hit) : []),
        'squid',
      ]);
      expect(measured.squid).toBeGreaterThan(row.hit.p4lru - 2);
      mean += measured.squid / expected.suite.length;
      if (!isWanted(row)) continue;
      for (const [policy, tolerance] of Object.entries(TOLERANCE)) {
        expectNear(measured, row, policy, tolerance);
      }
      expect(measured['w-tinylfu']).toBeLessThan(row.hit['w-tinylfu'] + 3.6);
      expect(measured['w-tinylfu']).toBeGreaterThan(row.hit['w-tinylfu'] - 2);
    }
    expect(mean).toBeGreaterThanOrEqual(45);
  });

  it('matches the ARC paper’s tables', async () => {
    const spelt = { lrfu: 'lrfu:halfLife=2:history=yes' };
    for (const row of expected.published.filter(isWanted)) {
      const policies = Object.keys(row.hit);
      const measured = await percents(
        row,
        policies.map((policy) => spelt[policy] ?? policy),
      );
      measured.lrfu = measured[spelt.lrfu];
      for (const policy of policies)
        expectNear(measured, row, policy, TOLERANCE[policy] ?? LRFU_TOLERANCE);
    }
  });

  it('matches the SQUID authors’ simulator', async () => {
    for (const row of expected.authors) {
      expectNear(
        await percents(row, ['squid-paper'], '--timing', 'paper'),
        row,
        'squid-paper',
        0.95,
      );
    }
  });
});
