import { json } from 'node:stream/consumers';
import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { readCredential } from '../../common/credentials.js';
import { formatCount } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import { hottestOf, type HotReport } from '../../kv/gateway/hot-report.js';
import { EXPLANATIONS } from '../../kv/gateway/miss-reasons.js';
import { askServer, legible } from '../inspect.js';
import { addressesOption, countOption, JSON_OPTION, TOKEN_OPTION } from '../options.js';
import { print, printJson } from '../terminal.js';

const OPTIONS = {
  gateway: addressesOption('--gateway', 'The gateways’ HTTP addresses (default 127.0.0.1:7306)'),
  count: countOption('--count', 'How many keys (default 10)', 1, 100),
  ...TOKEN_OPTION,
  ...JSON_OPTION,
} as const;

export function hot(parser: Argv): void {
  parser.command(
    'hot',
    'List the hottest keys, and why any of them miss',
    OPTIONS,
    async (given) => {
      const { gateway = [{ host: LOOPBACK, port: 7306 }], count = 10 } = given;
      const token = await readCredential('token', given.tokenFile);
      const reports = await Promise.all(
        gateway.map(
          async (at) => (await json(await askServer('gateway', at, '/hot', token))) as HotReport,
        ),
      );
      const keys = hottestOf(reports, count);
      if (given.json) return printJson({ hot: keys });
      if (keys.length === 0) return print('No key has stood out in the last 10 seconds.');
      const rows = keys.map(({ hex, rate, hitShare, reason }) => [
        legible(hex),
        reason ? EXPLANATIONS[reason] : '',
        rate < 10 ? rate.toFixed(1) : formatCount(Math.round(rate)),
        percent(hitShare, 0),
      ]);
      print(formatTable([['key', 'why it misses', 'reads a second', 'hits'], ...rows], 2));
    },
  );
}
