import { join } from 'node:path';
import { expect, it } from 'vitest';
import { p4squid, p4squidJson } from '../support/cli.js';
import { REAL_TRACES, scratch } from '../support/files.js';
import { describeWith, itWith, TARGET_NEEDS } from '../support/tools.js';
import { expectAsSimulated } from './as-simulated.js';

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  describeWith(...needs)(`replay on ${target}`, () => {
    if (target !== 'embedded')
      it('matches the simulator on a generated trace with writes', () =>
        expectAsSimulated(
          target,
          'zipf:0.9,keys=20000,requests=30000,writes=0.05',
          '--size',
          1024,
        ));

    if (target === 'embedded')
      it('scales the cache to a sample, as the simulator does', () =>
        expectAsSimulated(
          target,
          'zipf:0.7,keys=20000,requests=60000',
          '--size',
          2560,
          '--sample',
          0.1,
        ));

    itWith('p4c-bm2-ss')(
      'follows the simulator as c changes, on one build of the paper’s rule',
      async () => {
        const program = join(scratch, `paper-${target}`);
        await p4squid(['compile', '--rule', 'paper', '--buckets', 64, '--out', program]);
        const trace = ['zipf:0.9,keys=5000,requests=15000', '--size', 256];
        const ratios = [];
        for (const c of [0.75, 0.9999]) {
          const { results } = await p4squidJson([
            'simulate',
            ...trace,
            '--policy',
            `squid-paper:c=${c}`,
          ]);
          const { hitRatio } = await p4squidJson([
            'replay',
            ...trace,
            '--target',
            target,
            '--program',
            program,
            '--c',
            c,
          ]);
          expect(Math.abs(hitRatio - results[0].hitRatio)).toBeLessThan(0.02);
          ratios.push(results[0].hitRatio);
        }
        // Twice the tolerance, so a switch that ignored c could not match both.
        expect(ratios[1] - ratios[0]).toBeGreaterThan(0.04);
      },
    );

    itWith('real traces')('matches it on web07', () =>
      expectAsSimulated(
        target,
        join(REAL_TRACES, 'cache2k/web07.trace.xz'),
        '--format',
        'u32be',
        '--size',
        2048,
      ),
    );

    itWith('real traces', 'P4SQUID_SLOW')(
      'matches it on OLTP',
      () => expectAsSimulated(target, join(REAL_TRACES, 'arc/OLTP.lis.zst'), '--size', 1024),
      900_000,
    );
  });
}
