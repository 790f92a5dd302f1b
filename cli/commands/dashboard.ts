import { spawn } from 'node:child_process';
import { extname } from 'node:path';
import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { environmentWith, readCredential } from '../../common/credentials.js';
import { InputError } from '../../common/errors.js';
import { refuseOverwriting, replaceFile } from '../../common/files.js';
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
  gateway: addressesOption('--gateway', 'The gateways’ HTTP addresses, for the hottest keys there'),
  backends: addressesOption(
    '--backends',
    'The backends’ HTTP addresses, for their load and latency there',
  ),
  open: { type: 'boolean', describe: 'Open a browser (the default on a terminal)' },
  ...TOKEN_OPTION,
  ...HTTP_NAME_OPTION,
  ...JSON_OPTION,
} as const;

const REPORT_OPTIONS = {
  out: { ...textOption('The file to write: .html or .svg'), demandOption: true },
  chart: textOption(
    'For SVG: hit-ratio (the default), gain, over-time or another; a wrong name lists them',
  ),
  trace: textOption('For SVG: the one trace to draw (default: each, one above the other)'),
  baseline: textOption('For SVG: the policy that gains are over'),
  size: textOption('For SVG: the size for the charts over time and by backend'),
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
          gateways: given.gateway,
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
    'Write the Compare view as one HTML file, or a chart as SVG',
    (command) =>
      command.positional('files', { ...FILES, demandOption: true }).options(REPORT_OPTIONS),
    async ({ files, out, chart, trace, baseline, size }) => {
      refuseOverwriting(files, out);
      const kind = extname(out).toLowerCase();
      if (kind === '.svg') {
        const { svgOf } = await import('../../web/server/chart-file.js');
        return replaceFile(out, [svgOf(await readAll(files), { chart, trace, baseline, size })]);
      }
      if (!['.html', '.htm', ''].includes(kind))
        throw new InputError(
          `report cannot write ${kind}; end --out with .html for the page, or .svg for a chart`,
        );
      if (chart ?? trace ?? baseline ?? size)
        throw new InputError(
          '--chart, --trace, --baseline and --size are for one chart; end --out with .svg',
        );
      const { writeReport } = await import('../../web/server/page.js');
      await writeReport(out, { file: await readAll(files) });
    },
  );
}
