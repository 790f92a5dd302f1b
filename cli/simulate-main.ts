// The entry point of a bundle; see bundle-simulator.js.
import { simulate } from './commands/simulate.js';
import { runCommandLine } from './run.js';

await runCommandLine(simulate);
