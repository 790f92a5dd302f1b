import { spawn } from 'node:child_process';
import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { environmentWith, readCredential } from '../../common/credentials.js';
import type { Results } from '../../simulator/results.js';
import { runUntilStopped } from '../lifetime.js';
import {
  addressesOption,
  addressOption,
  countOption,
  HTTP_NAME_OPTION,
  JSON_OPTION,
  textOption,
  TOKEN_OPTION,
} from '../options.js';
import { print, printJson, warn } from '../terminal.js';

const FILES = {
  type: 'string',
  array: true,
  describe: 'Results, as simulate --json writes them',
} as const;

async function readAll(paths: readonly string[]): Promise<Results> {
  const { readMerged } = await import('../../simulator/results-file.js');
  return readMerged(paths);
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
  backends: addressesOption(
    '--backends',
    'The backends’ HTTP addresses, for their load and latency there',
  ),
  open: { type: 'boolean', describe: 'Open a browser (the default on a terminal)' },
  ...TOKEN_OPTION,
  ...HTTP_NAME_OPTION,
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
          backends: given.backends,
          token,
          httpNames: given.httpName,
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
    async ({ files, out }) => {
      const { writeReport } = await import('../../web/server/page.js');
      await writeReport(out, { file: await readAll(files) });
    },
  );
}
