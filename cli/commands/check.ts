import type { Argv } from 'yargs';
import { formatCount } from '../../common/numbers.js';
import {
  countOption,
  JSON_OPTION,
  textOption,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { print, printJson } from '../terminal.js';

const OPTIONS = {
  program: textOption('The build’s folder (default: the bundled build)'),
  size: countOption('--size', 'Slots in use (default: all of the build’s)', 1),
  ...TRACE_OPTIONS,
  ...JSON_OPTION,
} as const;

export function check(parser: Argv): void {
  parser.command(
    'check <traces..>',
    'Check that a build’s P4 and its simulator twin agree on a trace',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(OPTIONS),
    async (given) => {
      const { checkRule } = await import('../../experiments/rule-check.js');
      const { program, size } = given;
      const verdict = await checkRule(given.traces, { ...traceOptions(given), program, size });
      const { packets, hits, rounds, difference } = verdict;
      if (given.json) printJson(verdict);
      if (difference) throw new Error(`they part at packet ${packets}, ${difference}`);
      if (!given.json)
        print(
          `They agree on ${formatCount(packets)} packets, with ${formatCount(hits)} hits and ${rounds} rounds.`,
        );
    },
  );
}
