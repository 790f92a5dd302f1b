import { readFileSync } from 'node:fs';
import yargs, { type Argv } from 'yargs';
import { codeOf, InputError } from '../common/errors.js';
import { explain } from './explain.js';
import { overview } from './help.js';
import { notify } from './lifetime.js';
import { restoreLiterals, shieldLiterals } from './literals.js';
import { endWithWatcher, needsWatching, runWatched } from './memory-watch.js';
import { clearProgress, print, printable } from './terminal.js';

type AddCommands = (parser: Argv, firstWord: string) => void;

const words = process.argv.slice(2);

function version(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

function report(error: unknown): void {
  // The reader of a pipe, such as `head`, has all that it wants.
  if (codeOf(error) === 'EPIPE') process.exit(0);
  clearProgress();
  const message = printable(explain(error, words).replace(/\s*\n\s*/g, ' '));
  const isInputError = error instanceof InputError;
  // Under a deployment, the parent says it, once.
  if (!notify({ kind: 'failed', message, isInputError }))
    process.stderr.write(`p4squid: ${message}\n`);
  process.exitCode = isInputError ? 2 : 1;
}

async function run(addCommands: AddCommands): Promise<void> {
  if (['--help', '-h', 'help'].includes(words.join(' '))) {
    print(overview());
    return;
  }
  const parser = yargs(shieldLiterals(words))
    .middleware(restoreLiterals, true)
    .scriptName('p4squid')
    .locale('en')
    .version(version())
    .alias('help', 'h')
    // Keys and counts are parsed by their owners, so that 2^64-1 and 007 stay as typed.
    .parserConfiguration({
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'dot-notation': false,
      'greedy-arrays': false,
    })
    .demandCommand(1, 'name a command')
    .recommendCommands()
    .strict()
    .fail((message, error: Error | undefined) => {
      if (error && error.name !== 'YError') throw error;
      throw new InputError(`${message.replace(/[.?]$/, '')}; see --help`);
    });
  addCommands(parser, words[0]);
  await parser.parseAsync();
}

export async function runCommandLine(addCommands: AddCommands): Promise<void> {
  process.stdout.on('error', report);
  process.on('uncaughtException', (error) => {
    report(error);
    process.exit();
  });
  endWithWatcher();
  await (needsWatching(words[0]) ? runWatched(words) : run(addCommands)).catch(report);
}
