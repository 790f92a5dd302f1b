import { type Address, formatAddress } from '../../common/address.js';
import { sum } from '../../common/arrays.js';
import { authorization, HttpError, httpUrl } from '../../common/http.js';
import type { ControllerStatus } from '../../controlplane/controller/status.js';
import { hottestOf, type HotReport } from '../../kv/gateway/hot-report.js';
import { EXPLANATIONS } from '../../kv/gateway/miss-reasons.js';
import type { LiveStatus, Part } from '../page-data.js';

const TIMEOUT_MS = 2000;
const HOT_KEYS = 10;

/** The HTTP addresses of a deployment's parts. */
export interface Watched {
  controller?: Address;
  gateways?: readonly Address[];
  backends?: readonly Address[];
}

interface Readiness {
  ready: boolean;
  faults: { fault: string; cause: string }[];
}

/** Asks a part for its faults and for `path`, of which `body` is absent if it was late or refused. */
async function ask(
  name: string,
  address: Address,
  path: string,
  token?: string,
): Promise<{ part: Part; body?: string }> {
  const get = async (route: string): Promise<{ status: number; text: string }> => {
    const request = { headers: authorization(token), signal: AbortSignal.timeout(TIMEOUT_MS) };
    const response = await fetch(httpUrl(address, route), request);
    return { status: response.status, text: await response.text() };
  };
  const [health, main] = await Promise.all(
    ['/ready', path].map((route) => get(route).catch(() => undefined)),
  );
  const part = { name, address: formatAddress(address), ready: false };
  const failed = (fault: string): { part: Part } => ({ part: { ...part, faults: [fault] } });
  const flag = `--${name.replace(/^backend.*/, 'backends')}`;
  if (!health)
    return failed(
      `It does not answer. Start it, as p4squid deploy does, or check the address given to ${flag}.`,
    );
  if (health.status === 401)
    return failed(
      'It wants its token. Start the dashboard with the same --token-file or P4SQUID_TOKEN.',
    );
  if (main?.status === 404 || !health.text.startsWith('{"ready"'))
    return failed(`Something else answers there. Check the address given to ${flag}.`);
  const { ready, faults } = JSON.parse(health.text) as Readiness;
  // A controller gives gRPC's own words for its switch, so `switchFault` speaks for it.
  const own = faults.filter(({ fault }) => name !== 'controller' || fault !== 'switch');
  return {
    part: { ...part, ready, faults: own.map(({ fault, cause }) => `${fault}: ${cause}`) },
    body: main?.status === 200 ? main.text : undefined,
  };
}

/** For a controller that answers. Its status is late only when the switch's counters are. */
function switchFault(status?: ControllerStatus): string[] {
  if (status?.counters) return [];
  if (!status || status.state === 'primary')
    return ['The switch does not answer the controller. Check whether the switch is frozen.'];
  if (status.state === 'standby')
    return ['It is a standby, which has no figures. Give --controller the primary’s address.'];
  return status.state === 'programming'
    ? [`It is programming the switch at ${status.switch}.`]
    : [
        `It cannot reach the switch at ${status.switch}. Check that the switch is running; the controller’s log has the details.`,
      ];
}

async function askController(
  address: Address,
  token?: string,
): Promise<{ part: Part; status?: ControllerStatus }> {
  const { part, body } = await ask('controller', address, '/status', token);
  const status = body === undefined ? undefined : (JSON.parse(body) as ControllerStatus);
  if (status ?? part.ready) part.faults.push(...switchFault(status));
  return { part, status };
}

async function askBackend(address: Address, turn: number, token?: string): Promise<Part> {
  const { part, body } = await ask(`backend ${turn}`, address, '/metrics', token);
  if (body === undefined) return part;
  if (!body.includes('p4squid_backend_'))
    return { ...part, faults: ['It is not a backend. Check the address given to --backends.'] };
  const [requests, reads, readSeconds] = [
    'requests_total',
    'read_seconds_count',
    'read_seconds_sum',
  ].map((name) => {
    const samples = body.matchAll(new RegExp(`^p4squid_backend_${name}\\S* (\\S+)`, 'gm'));
    return sum(Array.from(samples, ([, value]) => Number(value)));
  });
  return { ...part, counts: { requests, reads, readSeconds } };
}

/** A part that fails is reported as such, and hides nothing of the others. */
export async function liveStatus(
  { controller, gateways = [], backends = [] }: Watched,
  token?: string,
): Promise<LiveStatus> {
  const askedAt = performance.now() / 1000;
  const [control, fronts, backs] = await Promise.all([
    controller && askController(controller, token),
    Promise.all(gateways.map((address) => ask('gateway', address, '/hot', token))),
    Promise.all(backends.map((address, turn) => askBackend(address, turn, token))),
  ]);
  const reports = fronts.flatMap(({ body }) => (body ? [JSON.parse(body) as HotReport] : []));
  const hotKeys = hottestOf(reports, HOT_KEYS).map(({ key, hex, rate, hitShare, reason }) => ({
    ...{ rate, hitShare },
    key: /[\p{C}\ufffd]/u.test(key) ? `0x${hex}` : key,
    why: reason ? EXPLANATIONS[reason] : '',
  }));
  return {
    askedAt,
    controller: control?.status,
    parts: [...(control ? [control.part] : []), ...fronts.map(({ part }) => part)],
    backends: backs,
    hotKeys: reports.length > 0 ? hotKeys : undefined,
  };
}

/** What `/api/live` has always given, for the scripts that read it. */
export function statusOfRelease3({ controller, parts, backends }: LiveStatus): object {
  if (controller) return { ...controller, backends: backends.map(({ counts }) => counts ?? null) };
  const part = parts.at(0);
  if (!part) throw new HttpError(404, 'no controller was given');
  const problem = part.faults.join(' ').replace(/^It /, '');
  throw new HttpError(502, `the controller at ${part.address} ${problem}`);
}
