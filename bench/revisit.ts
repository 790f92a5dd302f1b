import { simulate } from '../simulator/simulate.js';
import { printTable, target } from './harness.js';

/** Keys that come back after a while, but seldom at once. */

const POLICIES = ['squid', 'p4lru', 'lru', 'arc'];
const AGAIN = [0.1, 0.4, 0.6, 0.9];
const GAPS = [300, 1000, 4000, 8000, 30_000];
const SIZES = [512, 2048, 8192, 32_768];

export async function run(): Promise<void> {
  const rows = [['hit ratio, %', ...POLICIES]];
  const leads = [];
  for (const [again, gap] of AGAIN.flatMap((chance) => GAPS.map((each) => [chance, each]))) {
    const trace = `revisit:again=${again},gap=${gap},requests=600000`;
    const { results } = await simulate(trace, { policies: POLICIES, sizes: SIZES });
    for (const size of SIZES) {
      const percents = results
        .filter((result) => result.size === size)
        .map(({ hitRatio }) => 100 * hitRatio);
      rows.push([
        `again ${again}, gap ${gap}, ${size} slots`,
        ...percents.map((each) => each.toFixed(1)),
      ]);
      leads.push(percents[0] - percents[1]);
    }
  }
  printTable(rows);
  target('points over p4lru, on the worst run', Math.min(...leads), { atLeast: -2 });
}
