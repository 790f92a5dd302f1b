import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import type { Address } from '../../common/address.js';
import { sum } from '../../common/arrays.js';
import { parseJson } from '../../common/files.js';
import {
  type Access,
  authorization,
  HttpError,
  type HttpService,
  httpUrl,
  limited,
  type Routes,
  sendJson,
  serveHttp,
} from '../../common/http.js';
import { PACKAGE_ROOT } from '../../common/package.js';
import type { ControllerStatus } from '../../controlplane/controller/status.js';
import { POLICIES } from '../../simulator/registry.js';
import type { Results } from '../../simulator/results.js';
import { parseResults } from '../../simulator/results-file.js';
import { FORMATS } from '../../traces/registry.js';
import type { BackendCounts, LiveStatus } from '../page-data.js';
import { renderPage } from './page.js';
import { runSimulation } from './uploads.js';

const MAX_TRACE_BYTES = 2 ** 30;
const MAX_RESULTS_BYTES = 2 ** 26;
const CONTROLLER_TIMEOUT_MS = 2000;
const BACKEND_TIMEOUT_MS = 500;

/** The token is also the one that goes to the controller. */
export interface DashboardOptions extends Access {
  listen: Address;
  /** What Compare starts with. The default is the bundled run of `make reproduce`. */
  file?: Results;
  /** The controller's HTTP address, for Live. */
  controller?: Address;
  /** The backends', for their load and latency there. */
  backends?: readonly Address[];
  maxTraceBytes?: number;
}

async function bundledResults(): Promise<unknown> {
  return JSON.parse(
    gunzipSync(await readFile(join(PACKAGE_ROOT, 'web/server/results.json.gz'))).toString(),
  );
}

async function controllerStatus(controller?: Address, token?: string): Promise<ControllerStatus> {
  if (!controller) throw new HttpError(404, 'no controller was given');
  let problem = 'does not answer';
  try {
    const response = await fetch(httpUrl(controller, '/status'), {
      headers: authorization(token),
      signal: AbortSignal.timeout(CONTROLLER_TIMEOUT_MS),
    });
    if (response.ok) return (await response.json()) as ControllerStatus;
    if (response.status === 401)
      problem = 'wants its token; start the dashboard with the same --token-file or P4SQUID_TOKEN';
  } catch {
    // Refused, late or not JSON: to the page these are all the same.
  }
  // Never a 401, which would have the page ask for a token that cannot help.
  throw new HttpError(502, `the controller at ${httpUrl(controller, '')} ${problem}`);
}

/** null for one that does not answer, which leaves a gap in its line. */
async function backendCounts(backend: Address, token?: string): Promise<BackendCounts | null> {
  const request = {
    headers: authorization(token),
    signal: AbortSignal.timeout(BACKEND_TIMEOUT_MS),
  };
  const text = await fetch(httpUrl(backend, '/metrics'), request)
    .then((response) => (response.ok ? response.text() : undefined))
    .catch(() => undefined);
  if (text === undefined) return null;
  const total = (name: string): number =>
    sum(
      Array.from(
        text.matchAll(new RegExp(`^p4squid_backend_${name}\\S* (\\S+)`, 'gm')),
        ([, value]) => Number(value),
      ),
    );
  return {
    requests: total('requests_total'),
    reads: total('read_seconds_count'),
    readSeconds: total('read_seconds_sum'),
  };
}

export function serveDashboard({
  listen,
  file,
  controller,
  backends = [],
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
          hasController: !!controller,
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
    'GET /api/live': async (_request, response) => {
      const [status, ...counts] = await Promise.all([
        controllerStatus(controller, access.token),
        ...backends.map((address) => backendCounts(address, access.token)),
      ]);
      sendJson(response, { ...status, backends: counts } satisfies LiveStatus);
    },
    'POST /api/simulate': async (request, response, url) => {
      if (running)
        throw new HttpError(409, 'another simulation is running; wait for it, or cancel it');
      running = true;
      await runSimulation(request, response, url.searchParams, maxTraceBytes).finally(
        () => (running = false),
      );
    },
  };
  return serveHttp(listen, routes, {
    ...access,
    exposes: 'run simulations and read the results',
    // The page holds no data, and asks for the token when its first call is refused.
    signInPage: routes['GET /'],
  });
}
