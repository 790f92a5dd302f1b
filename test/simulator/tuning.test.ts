import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { SWITCHING_TRACE } from '../../bench/policy.js';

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
