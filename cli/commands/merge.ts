import type { Argv } from 'yargs';
import { refuseOverwriting } from '../../common/files.js';
import { OUTPUT_OPTIONS, printResults } from '../results-output.js';

export function merge(parser: Argv): void {
  parser.command(
    'merge <files..>',
    'Join the JSON results of shards or of whole sweeps, and pool their seeds',
    (command) =>
      command
        .positional('files', { type: 'string', array: true, demandOption: true })
        .options(OUTPUT_OPTIONS),
    async (given) => {
      refuseOverwriting(given.files, '-');
      const { readMerged } = await import('../../simulator/results-file.js');
      printResults(await readMerged(given.files), given);
    },
  );
}
