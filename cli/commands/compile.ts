import type { Argv } from 'yargs';
import { choose, InputError } from '../../common/errors.js';
import { isPlugIn } from '../../common/plug-in.js';
import { formatTable, percent } from '../../common/table.js';
import { PROFILES } from '../../p4/profiles.js';
import { SCORE_RULES } from '../../p4/scores.js';
import { countOption, textOption } from '../options.js';
import { print, warn } from '../terminal.js';

const RULES = Object.fromEntries(SCORE_RULES.map((rule) => [rule, rule]));

const OPTIONS = {
  out: { ...textOption('The folder to write the build to'), demandOption: true },
  profile: textOption(`Build for Tofino, starting from one of ${Object.keys(PROFILES).join(', ')}`),
  ways: countOption('--ways', 'Slots that a key may use, up to 12 (default 4)'),
  buckets: countOption('--buckets', 'Slots in each way (default 64k)'),
  'value-bytes': countOption(
    '--value-bytes',
    'The longest value to cache, up to 1024 (default 128)',
  ),
  rule: textOption(
    `How a hit is scored: ${SCORE_RULES.join(', ')}, or a rule of your own, as ./mine.mjs`,
  ),
  compact: { type: 'boolean', describe: 'Cache only keys and values of exactly four bytes' },
} as const;

export function compile(parser: Argv): void {
  parser.command(
    'compile',
    'Compile the P4 program with p4c, and for XDP with clang',
    OPTIONS,
    async (given) => {
      const { buildOptions } = await import('../../p4/build-options.js');
      const { compileForBmv2 } = await import('../../p4/compile-bmv2.js');
      const { compileForTofino } = await import('../../p4/compile-tofino.js');
      const { importRule } = await import('../../p4/rules/own.js');
      const { profile, ways, buckets, valueBytes, compact, out } = given;
      const own = given.rule && isPlugIn(given.rule) ? await importRule(given.rule) : undefined;
      const rule = own
        ? 'own'
        : given.rule === undefined
          ? undefined
          : choose(RULES, given.rule, 'rule');
      if (own && 'ways' in own.parameters)
        throw new InputError('give the ways of a build with --ways');
      const base = profile === undefined ? undefined : choose(PROFILES, profile, 'profile');
      const options = buildOptions({ ways, buckets, valueBytes, rule, compact }, base);
      await (base ? compileForTofino(options, out) : compileForBmv2(options, out, own));
      const { addObject } = await import('../../softswitch/xdp/object.js');
      if (!base && !(await addObject(out)))
        warn('clang is not on PATH, so this build has no XDP object');
      print(`wrote ${out}`);
    },
  );
  parser.command(
    'resources <builds..>',
    'Show what Tofino builds take of their chips',
    (command) => command.positional('builds', { type: 'string', array: true, demandOption: true }),
    async ({ builds }) => {
      const { readProgram } = await import('../../p4/program.js');
      const rows = (await Promise.all(builds.map((folder) => readProgram(folder)))).map(
        ({ folder, options, resources }) => [
          ...[
            folder,
            options.target,
            `${options.ways} x ${options.buckets}`,
            `${options.valueBytes} B`,
            String(resources?.stages ?? '-'),
          ],
          ...[resources?.sram, resources?.tcam, resources?.hashUnits, resources?.tableIds].map(
            (share) => percent(share, 1),
          ),
        ],
      );
      print(
        formatTable(
          [
            [
              'build',
              'chip',
              'slots',
              'value',
              'stages',
              'SRAM',
              'TCAM',
              'hash units',
              'table ids',
            ],
            ...rows,
          ],
          2,
        ),
      );
    },
  );
}
