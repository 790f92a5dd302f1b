import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import type { Address } from '../../common/address.js';
import { parseJson } from '../../common/files.js';
import {
  type Access,
  HttpError,
  type HttpService,
  limited,
  type Routes,
  sendJson,
  serveHttp,
} from '../../common/http.js';
import { PACKAGE_ROOT } from '../../common/package.js';
import { POLICIES } from '../../simulator/registry.js';
import type { Results } from '../../simulator/results.js';
import { parseResults } from '../../simulator/results-file.js';
import { FORMATS } from '../../traces/registry.js';
import { renderPage } from './page.js';
import { runSimulation } from './uploads.js';
import { liveStatus, statusOfRelease3, type Watched } from './watch.js';

const MAX_TRACE_BYTES = 2 ** 30;
const MAX_RESULTS_BYTES = 2 ** 26;

/** The token is also the one that goes to the parts. */
interface DashboardOptions extends Access, Watched {
  listen: Address;
  /** What Compare starts with. The default is the bundled run of `make reproduce`. */
  file?: Results;
  maxTraceBytes?: number;
}

async function bundledResults(): Promise<unknown> {
  return JSON.parse(
    gunzipSync(await readFile(join(PACKAGE_ROOT, 'web/server/results.json.gz'))).toString(),
  );
}

export function serveDashboard({
  listen,
  file,
  controller,
  gateways,
  backends,
  maxTraceBytes = MAX_TRACE_BYTES,
  ...access
}: DashboardOptions): Promise<HttpService> {
  let running = false;
  const routes: Routes = {
    'GET /': async (_request, response) => {
      const policies = Object.entries(POLICIES).map(([name, { summary }]) => ({ name, summary }));
      const page = await renderPage({
        server: {
          hasFigures: !!file?.figures,
          policies,
          formats: Object.keys(FORMATS).filter((name) => name !== 'pattern'),
          maxTraceBytes,
          isWatching: !!(controller ?? gateways ?? backends),
        },
      });
      response
        .setHeader('content-type', 'text/html')
        .setHeader('x-frame-options', 'deny')
        .end(page);
    },
    'GET /api/results': async (_request, response) =>
      sendJson(response, file ?? (await bundledResults())),
    'POST /api/results': async (request, response, url) => {
      const bytes = await buffer(limited(request, MAX_RESULTS_BYTES));
      const name = url.searchParams.get('name') ?? 'the file';
      sendJson(response, parseResults(parseJson(bytes, name), name));
    },
    'GET /api/live': async (_request, response) =>
      sendJson(
        response,
        statusOfRelease3(await liveStatus({ controller, backends }, access.token)),
      ),
    'GET /api/parts': async (_request, response) =>
      sendJson(response, await liveStatus({ controller, gateways, backends }, access.token)),
    'POST /api/simulate': async (request, response, url) => {
      if (running)
        throw new HttpError(409, 'another simulation is running; wait for it, or cancel it');
      running = true;
      response.once('close', () => (running = false));
      await runSimulation(request, response, url.searchParams, maxTraceBytes);
    },
  };
  return serveHttp(listen, routes, {
    ...access,
    exposes: 'run simulations and read the results',
    // The page holds no data, and asks for the token when its first call is refused.
    signInPage: routes['GET /'],
  });
}
