import type { Argv } from 'yargs';
import { refuseOverwriting } from '../../common/files.js';
import { formatCount } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import { convertTrace } from '../../traces/convert.js';
import { ARC_CITATION, fetchTrace, PUBLIC_TRACES } from '../../traces/fetch.js';
import { traceStats } from '../../traces/stats.js';
import {
  JSON_OPTION,
  textOption,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { InputError } from '../../common/errors.js';
import { print, printJson } from '../terminal.js';

function stats(parser: Argv): void {
  parser.command(
    'stats <traces..>',
    'Count a trace’s requests and keys',
    (command) =>
      command.positional('traces', TRACES_ARGUMENT).options({ ...JSON_OPTION, ...TRACE_OPTIONS }),
    async (given) => {
      const counted = await traceStats(given.traces, traceOptions(given));
      if (given.json) return printJson({ ...counted, popularity: undefined });
      const rows = [
        ['format', counted.format],
        ['reads', formatCount(counted.requests)],
        ['writes', formatCount(counted.writes)],
        ['distinct keys', formatCount(counted.distinctKeys)],
        ['keys read once', percent(counted.seenOnce, 1)],
        ['Zipf skew', counted.skew.toFixed(2)],
        ['skipped', formatCount(counted.skipped)],
        ['weight of reads', formatCount(counted.weight)],
      ];
      print(formatTable(rows));
    },
  );
}

function convert(parser: Argv): void {
  parser.command(
    'convert <paths..>',
    'Write a trace in another format: convert TRACE... OUT --to FORMAT',
    (command) =>
      command
        .positional('paths', { ...TRACES_ARGUMENT, describe: 'The input, then the output or -' })
        .options({
          to: { ...textOption('The format to write'), demandOption: true },
          'drop-writes': { type: 'boolean', describe: 'Go on if the format cannot hold writes' },
          ...TRACE_OPTIONS,
        }),
    async (given) => {
      const output = given.paths.pop();
      if (!output || given.paths.length === 0) {
        throw new InputError('convert needs an input and an output: convert TRACE OUT --to FORMAT');
      }
      refuseOverwriting(given.paths, output);
      const options = { ...traceOptions(given), to: given.to, dropWrites: given.dropWrites };
      await convertTrace(given.paths, output, options);
    },
  );
}

function fetch(parser: Argv): void {
  parser.command(
    'fetch <name>',
    `Download a public ARC trace: ${Object.keys(PUBLIC_TRACES).join(', ')}`,
    (command) =>
      command
        .positional('name', { type: 'string', demandOption: true })
        .options({ mirror: textOption('A folder URL with the same files'), ...JSON_OPTION }),
    async ({ name, mirror, json }) => {
      const path = await fetchTrace(name, { mirror });
      if (json) return printJson({ path, citation: ARC_CITATION });
      process.stderr.write(`Please cite: ${ARC_CITATION}\n`);
      print(path);
    },
  );
}

export function trace(parser: Argv): void {
  parser.command('trace', 'Inspect, convert or download traces', (command) => {
    for (const addTo of [stats, convert, fetch]) addTo(command);
    command.demandCommand(1, 'name a trace command: stats, convert or fetch');
  });
}
