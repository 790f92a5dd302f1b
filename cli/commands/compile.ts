import type { Argv } from 'yargs';
import { SCORE_RULES } from '../../p4/scores.js';
import { choiceOption, countOption, textOption } from '../options.js';
import { print } from '../terminal.js';

const OPTIONS = {
  out: { ...textOption('The folder to write the build to'), demandOption: true },
  ways: countOption('--ways', 'Slots that a key may use, up to 12 (default 4)'),
  buckets: countOption('--buckets', 'Slots in each way (default 64k)'),
  'value-bytes': countOption(
    '--value-bytes',
    'The longest value to cache, up to 128 (the default)',
  ),
  rule: choiceOption('--rule', 'How a hit is scored', SCORE_RULES),
  compact: { type: 'boolean', describe: 'Cache only keys and values of exactly four bytes' },
} as const;

export function compile(parser: Argv): void {
  parser.command('compile', 'Compile the P4 program with p4c', OPTIONS, async (given) => {
    const { buildOptions } = await import('../../p4/build-options.js');
    const { compileForBmv2 } = await import('../../p4/compile-bmv2.js');
    const { ways, buckets, valueBytes, rule, compact } = given;
    await compileForBmv2(buildOptions({ ways, buckets, valueBytes, rule, compact }), given.out);
    print(`wrote ${given.out}`);
  });
}
