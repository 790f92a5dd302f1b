import { join } from 'node:path';
import type { Argv } from 'yargs';
import { replaceFile } from '../../common/files.js';
import { splitPolicies } from '../../simulator/registry.js';
import { countOption, listOption, textOption } from '../options.js';
import { clearProgress, print, showProgress } from '../terminal.js';

const OPTIONS = {
  out: { ...textOption('The folder for results, and for resuming'), demandOption: true },
  quick: { type: 'boolean', describe: 'Shorter streams, fewer sizes and two ARC traces' },
  only: listOption('Only these experiments, such as caching,filters; see docs/streaming-papers.md'),
  policy: listOption('More policies for the caching figures, such as ./mine.mjs', splitPolicies),
  'zipf-requests': countOption(
    '--zipf-requests',
    'For caching (default 20e6; the paper has 50e6)',
    100,
    2 ** 31,
  ),
  'arc-folder': textOption(
    'Where OLTP.lis.zst and the like are, if trace fetch did not bring them',
  ),
  caida: listOption('CAIDA captures, in order'),
  s2: listOption('The ARC trace S2'),
  mergep: listOption('The ARC trace MergeP'),
  jobs: countOption('--jobs', 'Threads for simulating (default: one for each core)', 1, 1024),
} as const;

function showStep(step: string, resumed: boolean): void {
  clearProgress();
  process.stderr.write(`${step}${resumed ? ' (done before)' : ''}\n`);
}

export function reproduce(parser: Argv): void {
  parser.command(
    'reproduce',
    'Rerun the experiments of SQUID and related papers',
    OPTIONS,
    async (given) => {
      const { reproduce: run } = await import('../../experiments/reproduce.js');
      const { writeReport } = await import('../../web/server/page.js');
      const { out: folder, quick, only, zipfRequests, arcFolder, jobs } = given;
      const { file, figures, findings } = await run({
        ...{ folder, quick, only, zipfRequests, arcFolder, jobs },
        policies: given.policy,
        supplied: { CAIDA: given.caida, S2: given.s2, MergeP: given.mergep },
        onStep: showStep,
        onProgress: (requests, done) => showProgress('simulating', requests, done),
      });
      if (file) await replaceFile(join(folder, 'results.json'), [JSON.stringify(file)]);
      await writeReport(join(folder, 'report.html'), { file, figures });
      print(`${findings}\n\nThe plots are in ${join(folder, 'report.html')}`);
    },
  );
}
