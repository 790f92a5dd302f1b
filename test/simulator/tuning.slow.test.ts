import { expect } from 'vitest';
import { PAPER_SIZES } from '../../experiments/caching/setup.js';
import { p4squidJson } from '../support/cli.js';
import { itWith } from '../support/tools.js';

itWith('P4SQUID_SLOW')(
  'keeps to a fifth of Table 4’s overhead, and squid-paper to twice',
  async () => {
    const sizes = PAPER_SIZES.slice(0, 4);
    const { results } = await p4squidJson([
      ...[
        'simulate',
        'zipf:0.99,keys=1600000,requests=10000000',
        '--timing',
        'paper',
        '--warmup',
        '2000000',
      ],
      ...['--policy', 'squid,squid-paper', '--size', sizes.map(({ size }) => size).join()],
    ]);
    for (const { policy, size, controlOverhead } of results) {
      const published = sizes.find((entry) => entry.size === size).overhead;
      expect(controlOverhead / published, `${policy} at ${size}`).toBeLessThan(
        policy === 'squid' ? 0.2 : 2,
      );
    }
  },
);
