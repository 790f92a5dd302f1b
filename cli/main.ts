import { readFileSync } from 'node:fs';
import yargs from 'yargs';
import { codeOf, InputError, messageOf } from '../common/errors.js';
import { cluster } from './commands/cluster.js';
import { compile } from './commands/compile.js';
import { controller, slots } from './commands/controller.js';
import { dashboard, reproduce } from './commands/dashboard.js';
import { deploy, replay } from './commands/deploy.js';
import { kv } from './commands/kv.js';
import { servers } from './commands/servers.js';
import { notify } from './lifetime.js';
import { merge } from './commands/merge.js';
import { policies } from './commands/policies.js';
import { simulate } from './commands/simulate.js';
import { top } from './commands/top.js';
import { trace } from './commands/trace.js';
import { restoreLiterals, shieldLiterals } from './literals.js';
import { clearProgress, printable } from './terminal.js';

const COMMANDS = [
  ...[simulate, policies, merge, trace, top, reproduce, dashboard],
  ...[deploy, kv, replay, slots, controller, servers, cluster, compile],
];

function version(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

function report(error: unknown): void {
  // The reader of a pipe, such as `head`, has all that it wants.
  if (codeOf(error) === 'EPIPE') process.exit(0);
  clearProgress();
  const message = printable(messageOf(error).replace(/\s*\n\s*/g, ' '));
  const isInputError = error instanceof InputError;
  // Under a deployment, the parent says it, once.
  if (!notify({ kind: 'failed', message, isInputError }))
    process.stderr.write(`p4squid: ${message}\n`);
  process.exitCode = isInputError ? 2 : 1;
}

process.stdout.on('error', report);
process.on('uncaughtException', (error) => {
  report(error);
  process.exit();
});

try {
  const parser = yargs(shieldLiterals(process.argv.slice(2)))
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
  for (const addTo of COMMANDS) addTo(parser);
  await parser.parseAsync();
} catch (error) {
  report(error);
}
