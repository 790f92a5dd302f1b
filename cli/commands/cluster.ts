import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { readCredential } from '../../common/credentials.js';
import { InputError } from '../../common/errors.js';
import { formatCount, parseNumber } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import {
  addressOption,
  bytesOf,
  countOption,
  HEX_OPTION,
  JSON_OPTION,
  TOKEN_OPTION,
  valueOption,
  WEIGHTS,
} from '../options.js';
import { print, printJson, warn } from '../terminal.js';

function numberOption(flag: string, describe: string): ReturnType<typeof valueOption<number>> {
  return valueOption(describe, (text) =>
    parseNumber(text, flag, { min: -Infinity, max: Infinity }),
  );
}

const PLAN_OPTIONS = {
  backends: countOption('--backends', 'How many, if they are equal', 1),
  weights: WEIGHTS,
  k: numberOption('--k', 'The size is k n ln n + 1 (default 8)'),
  'max-load': numberOption('--max-load', 'Find the size for this worst-case load, such as 1.1'),
  size: countOption('--size', 'Find the worst-case load for this size'),
  alpha: numberOption('--alpha', 'The bound’s confidence factor (default 2)'),
  ...JSON_OPTION,
} as const;

const FREQUENCY_OPTIONS = {
  stats: addressOption('--stats', 'Any backend’s statistics address (default 127.0.0.1:7305)'),
  ...TOKEN_OPTION,
  ...HEX_OPTION,
  ...JSON_OPTION,
} as const;

export function cluster(parser: Argv): void {
  parser.command(
    'plan',
    'Size the cache that keeps a cluster’s load even',
    PLAN_OPTIONS,
    async (given) => {
      const { backends, weights, k, maxLoad, size, alpha } = given;
      if (!backends && !weights) throw new InputError('plan needs --backends N, or --weights');
      const { planCluster } = await import('../../simulator/cluster/plan.js');
      const plan = planCluster({ backends, weights, k, maxLoad, size, alpha });
      if (given.json) return printJson(plan);
      const rows = [
        ['cache size', `${formatCount(plan.cacheSize)} slots`],
        [
          'busiest backend',
          `at most ${plan.maxLoad.toFixed(2)} times the mean, behind a perfect cache`,
        ],
        ['throughput', `at least ${percent(plan.throughput, 0)} of the backends’ capacity`],
        ['Tofino profile', plan.profile ?? 'none is large enough'],
      ];
      print(formatTable(rows, 2));
    },
  );

  parser.command('balance', 'Rerun the load-balance figures of Fan’s thesis', {}, async () => {
    const { balanceFindings } = await import('../../experiments/balance.js');
    for await (const section of balanceFindings()) print(`${section}\n`);
  });

  parser.command(
    'frequency <key>',
    'Say how often a key has reached the backends',
    (command) =>
      command.positional('key', { type: 'string', demandOption: true }).options(FREQUENCY_OPTIONS),
    async (given) => {
      const { Peers } = await import('../../kv/backend/statistics/peers.js');
      const token = await readCredential('token', given.tokenFile);
      const asked = new Peers([given.stats ?? { host: LOOPBACK, port: 7305 }], { token });
      const found = await asked.clusterFrequency(bytesOf(given.key, given));
      if (!found.complete) warn('a crash lost some counts, so this may be too low');
      if (given.json) return printJson(found);
      print(
        `about ${formatCount(found.estimate)} times\nall keys, by backend: ${found.served.map(formatCount).join('  ')}`,
      );
    },
  );
}
