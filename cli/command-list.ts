import { createRequire } from 'node:module';
import type { Argv } from 'yargs';

/** Each function that adds commands, and its file in `commands/`. */
const FILES: Record<string, string> = {
  advise: 'advise',
  simulate: 'simulate',
  policies: 'policies',
  merge: 'merge',
  trace: 'trace',
  top: 'top',
  reproduce: 'reproduce',
  dashboard: 'dashboard',
  deploy: 'deploy',
  kv: 'kv',
  replay: 'deploy',
  load: 'load',
  gain: 'gain',
  slots: 'slots',
  hot: 'hot',
  controller: 'controller',
  servers: 'servers',
  switchAlone: 'switch',
  cluster: 'cluster',
  compile: 'compile',
  check: 'check',
};

/** The functions that are not named for a command, since they add several, or its name is a keyword. */
const GROUPS = ['kv', 'servers', 'switchAlone', 'cluster'];

/** It loads a tree of modules in two thirds of the time that `import` takes. */
const load = createRequire(import.meta.url);

/** Loading every command would slow the start of each, so one that is named is loaded alone. */
export function addCommands(parser: Argv, firstWord: string): void {
  const isNamed = Object.hasOwn(FILES, firstWord) && !GROUPS.includes(firstWord);
  for (const name of isNamed ? [firstWord] : Object.keys(FILES)) {
    const exports = load(`./commands/${FILES[name]}.js`) as Record<string, (parser: Argv) => void>;
    exports[name](parser);
  }
}
