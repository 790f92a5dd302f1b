// The entry point of a bundle; see bundle-simulator.js.
import { simulate } from './commands/simulate.js';
import { runCommandLine } from './run.js';

// Not awaited: the bundle puts the modules that are imported on demand after this line.
void runCommandLine(simulate);
