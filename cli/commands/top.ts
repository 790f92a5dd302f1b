import type { Argv } from 'yargs';
import { formatCount } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import {
  choiceOption,
  countOption,
  JSON_OPTION,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { print, printable, printJson } from '../terminal.js';

const OPTIONS = {
  count: countOption('--count', 'Keys to list (default 10)', 1),
  by: choiceOption('--by', 'What to rank by', ['requests', 'bytes']),
  counters: countOption('--counters', 'More take more memory and give less error (default 256k)'),
  ...JSON_OPTION,
  ...TRACE_OPTIONS,
} as const;

export function top(parser: Argv): void {
  parser.command(
    'top <traces..>',
    'List a trace’s most read keys, in fixed memory',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(OPTIONS),
    async (given) => {
      const { topKeys } = await import('../../traces/top.js');
      const { count, by = 'requests', counters } = given;
      const found = await topKeys(given.traces, { ...traceOptions(given), count, by, counters });
      if (given.json) return printJson(found);
      const rows = found.top.map(({ key, estimate, atLeast }) => [
        printable(key),
        formatCount(estimate),
        formatCount(atLeast),
        percent(estimate / found.total),
      ]);
      print(formatTable([['key', `${by}, at most`, 'at least', 'share'], ...rows]));
    },
  );
}
