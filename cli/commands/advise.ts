import type { Argv } from 'yargs';
import { formatCount } from '../../common/numbers.js';
import { formatTable, groupBy, percent } from '../../common/table.js';
import type { Advice, Outlook } from '../../simulator/advice/advise.js';
import { HEADLINES } from '../../simulator/advice/verdict.js';
import {
  countOption,
  JSON_OPTION,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { commandLine, print, printable, printJson, showProgress } from '../terminal.js';

const OPTIONS = {
  backends: countOption('--backends', 'Spread the keys over this many servers', 1),
  ...JSON_OPTION,
  ...TRACE_OPTIONS,
} as const;
const MOST_KEY_WIDTH = 48;

function cacheTable(caches: readonly Outlook[], usual: Outlook['valueBytes']): string {
  const rows = groupBy(caches, ({ valueBytes }) => String(valueBytes));
  const label = (bytes: number): string =>
    `${formatCount(bytes)} bytes${bytes === usual ? ' (the default)' : bytes < usual ? ' (Tofino)' : ''}`;
  return formatTable([
    ['A slot of', 'holds', ...rows[0].map(({ size }) => `hits with ${size / 1024}k slots`)],
    ...rows.map((row) => [
      label(row[0].valueBytes),
      percent(row[0].cacheableShare, 1),
      ...row.map(({ hitRatio }) => percent(hitRatio, 1)),
    ]),
  ]);
}

function keyTable({ hotKeys }: Advice): string {
  const short = (key: string): string =>
    key.length > MOST_KEY_WIDTH ? `${key.slice(0, MOST_KEY_WIDTH - 1)}…` : key;
  const rows = hotKeys.map(({ key, reads, writes, valueBytes, verdict }) => [
    ...[short(printable(key)), verdict, formatCount(reads), formatCount(writes)],
    valueBytes === null ? '-' : formatCount(valueBytes),
  ]);
  return formatTable([['Hottest keys', 'by default', 'reads', 'writes', 'bytes'], ...rows], 2);
}

function screenOf(advice: Advice, usualBytes: number): string {
  const { answer, reason, notes, reads, writes, busiestServer, deployFlags } = advice;
  const { server, requests, remaining } = busiestServer;
  return [
    [`${HEADLINES[answer]} ${reason}`, ...notes].join('\n'),
    `These are shares of the ${formatCount(reads)} reads, beside ${formatCount(writes)} writes. A slot holds one value, with any header and CAS number.\n` +
      cacheTable(advice.caches, usualBytes),
    keyTable(advice),
    `Requests to the busiest server${server && ` (${server})`} would go from ${formatCount(requests)} to ${formatCount(remaining)}.` +
      (deployFlags ? `\nTo try it, as root: ${commandLine(['deploy', ...deployFlags])}` : ''),
  ].join('\n\n');
}

export function advise(parser: Argv): void {
  parser.command(
    'advise <traces..>',
    'Say from your own traffic whether the cache would help',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(OPTIONS),
    async (given) => {
      const adviser = await import('../../simulator/advice/advise.js');
      const advice = await adviser.advise(given.traces, {
        ...traceOptions(given),
        backends: given.backends,
        onProgress: (requests, done) => showProgress('simulating', requests, done),
      });
      if (given.json) printJson(advice);
      else print(screenOf(advice, adviser.DEFAULT_CACHE.valueBytes));
    },
  );
}
