import { spawn } from 'node:child_process';
import { join } from 'node:path';
import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { environmentWith, readCredential } from '../../common/credentials.js';
import { replaceFile } from '../../common/files.js';
import type { Results } from '../../simulator/results.js';
import { runUntilStopped } from '../lifetime.js';
import {
  addressOption,
  countOption,
  JSON_OPTION,
  listOption,
  textOption,
  TOKEN_OPTION,
} from '../options.js';
import { clearProgress, print, printJson, showProgress, warn } from '../terminal.js';

const FILES = {
  type: 'string',
  array: true,
  describe: 'Results, as simulate --json writes them',
} as const;

async function readAll(paths: readonly string[]): Promise<Results> {
  const { readMerged } = await import('../../simulator/results-file.js');
  return readMerged(paths);
}

async function writeReport(file: Results, path: string): Promise<void> {
  const { renderPage } = await import('../../web/server/page.js');
  await replaceFile(path, [await renderPage({ file })]);
}

function openInBrowser(url: string): void {
  const opener = process.platform === 'darwin' ? 'open' : 'xdg-open';
  // With no desktop, the printed address is all there is.
  spawn(opener, [url], { stdio: 'ignore', detached: true, env: environmentWith() })
    .on('error', () => undefined)
    .unref();
}

const DASHBOARD_OPTIONS = {
  port: countOption('--port', 'The port; 0 picks a free one (default 7320)', 0, 65535),
  host: textOption('Where to listen (default 127.0.0.1)'),
  controller: addressOption('--controller', 'A controller’s HTTP address, for the Live view'),
  open: { type: 'boolean', describe: 'Open a browser (the default on a terminal)' },
  ...TOKEN_OPTION,
  ...JSON_OPTION,
} as const;

export function dashboard(parser: Argv): void {
  parser.command(
    'dashboard [files..]',
    'Compare results, run simulations and watch a switch, in a browser',
    (command) => command.positional('files', FILES).options(DASHBOARD_OPTIONS),
    (given) =>
      runUntilStopped(async (defer) => {
        const {
          files = [],
          host = LOOPBACK,
          port = 7320,
          controller,
          open = process.stdout.isTTY,
        } = given;
        const token = await readCredential('token', given.tokenFile);
        const { serveDashboard } = await import('../../web/server/server.js');
        const { httpUrl } = await import('../../common/http.js');
        const file = files.length > 0 ? await readAll(files) : undefined;
        const server = await serveDashboard({
          listen: { host, port },
          file,
          controller,
          token,
          onWarning: warn,
        });
        defer(() => server.close());
        const url = httpUrl(server.address);
        if (given.json) printJson({ dashboard: url });
        else print(`The dashboard is at ${url}. Ctrl-C stops it.`);
        if (open) openInBrowser(url);
      }),
  );
  parser.command(
    'report <files..>',
    'Write the Compare view as one HTML file',
    (command) =>
      command
        .positional('files', { ...FILES, demandOption: true })
        .options({ out: { ...textOption('The file to write'), demandOption: true } }),
    async ({ files, out }) => writeReport(await readAll(files), out),
  );
}

const REPRODUCE_OPTIONS = {
  out: { ...textOption('The folder for results, and for resuming'), demandOption: true },
  quick: {
    type: 'boolean',
    describe: 'A tenth of the Zipf requests, four sizes and two ARC traces',
  },
  'arc-folder': textOption(
    'Where OLTP.lis.zst and the like are, if trace fetch did not bring them',
  ),
  caida: listOption('CAIDA captures, in order'),
  s2: listOption('The ARC trace S2'),
  mergep: listOption('The ARC trace MergeP'),
  jobs: countOption('--jobs', 'Threads (default: one for each core)', 1, 1024),
} as const;

export function reproduce(parser: Argv): void {
  parser.command(
    'reproduce',
    'Rerun the SQUID paper’s caching evaluation',
    REPRODUCE_OPTIONS,
    async (given) => {
      const { reproduce: run } = await import('../../simulator/experiments/reproduce.js');
      const { findings } = await import('../../simulator/experiments/findings.js');
      const { out: folder, quick, arcFolder, jobs } = given;
      const { file, notRun } = await run({
        ...{ folder, quick, arcFolder, jobs },
        supplied: { CAIDA: given.caida, S2: given.s2, MergeP: given.mergep },
        onStep(step, resumed) {
          clearProgress();
          process.stderr.write(`${step}${resumed ? ' (done before)' : ''}\n`);
        },
        onProgress: (requests, done) => showProgress('simulating', requests, done),
      });
      await replaceFile(join(folder, 'results.json'), [JSON.stringify(file)]);
      await writeReport(file, join(folder, 'report.html'));
      print(`${findings(file.results, notRun)}\n\nThe plots are in ${join(folder, 'report.html')}`);
    },
  );
}
