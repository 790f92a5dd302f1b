import { addCommands } from './command-list.js';
import { runCommandLine } from './run.js';

await runCommandLine(addCommands);
