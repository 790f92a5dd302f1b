import { hash } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import { type Address, formatAddress, ipNumber, ipText } from '../common/address.js';
import { InputError } from '../common/errors.js';
import type { Config } from '../controlplane/controller/config.js';
import type { Enrolment } from '../kv/backend/agreement.js';
import { Membership } from '../kv/placement/membership.js';
import { checkStoreUrl, soleRedisIn, storeNameOf } from '../kv/stores/open.js';
import {
  CLIENT_PORT,
  CPU_PORT,
  FIRST_BACKEND_PORT,
  innerBackendAddress,
  LISTED_CLIENTS,
} from '../switches/ports.js';
import type { Link, Listing } from '../switches/embedded/udp-ports.js';

/** What each part of a deployment takes from the one config file. */

type Entry = Config['backends'][number];

const LOCAL = /^(127\.|localhost\b|\[?::1\b)/;

function frontOf({ address }: Entry): Address {
  return { host: ipText(address.ip), port: address.port };
}

export function listenOf(entry: Entry): Address {
  return entry.listen ?? frontOf(entry);
}

/** Where its peers reach it. By default that is TCP, at its own UDP address. */
function httpOf(entry: Entry): Address {
  const { host, port } = entry.http ?? listenOf(entry);
  return { host: host === '0.0.0.0' ? frontOf(entry).host : host, port };
}

function nameOf({ name, store }: Entry): string | undefined {
  return name ?? (store && storeNameOf(store));
}

/** A store that is inside its backend, or on its loopback, is another on each host. */
function placeOfStore(entry: Entry): string {
  const { store = '' } = entry;
  const server = storeNameOf(store);
  if (!server) return `${store} in ${formatAddress(frontOf(entry))}`;
  return LOCAL.test(server) ? `${server} on ${frontOf(entry).host}` : server;
}

export function membershipIn({ backends, placement }: Config, secret?: string): Membership {
  const members = backends.map((entry) => ({
    address: formatAddress(frontOf(entry)),
    weight: entry.weight,
    store: nameOf(entry),
  }));
  return new Membership(members, placement, secret);
}

export function redisIn({ backends }: Config): string {
  const url = soleRedisIn(
    backends.filter(({ weight }) => weight > 0).map(({ store = '' }) => store),
  );
  if (url) return url;
  throw new InputError(
    'gateway.redis: a Redis port needs all backends to share one Redis, Sentinel or Cluster',
  );
}

function problemWith(entry: Entry, { backends, switch: { embedded } }: Config): string | undefined {
  const { store, weight, port } = entry;
  const isSpread = backends.some(({ address }) => address.ip !== entry.address.ip);
  if (store) checkStoreUrl(store);
  else if (backends.some((other) => other.store)) return 'needs a store, as the others have';
  if (store && isSpread && LOCAL.test(httpOf(entry).host) && !LOCAL.test(frontOf(entry).host))
    return 'the other backends must reach its http, so that cannot be on loopback';
  const rival = backends.find(
    (other) =>
      weight * other.weight > 0 &&
      (nameOf(other) !== undefined && nameOf(other) === nameOf(entry)) !==
        (placeOfStore(other) === placeOfStore(entry)) &&
      other !== entry,
  );
  if (store && rival)
    return `its store and that of ${formatAddress(frontOf(rival))} must have one name if they are one server, and two if not; give each a name, or an address that is not loopback`;
  if (!embedded) return undefined;
  if (!entry.listen) return 'the embedded switch takes its address, so it needs listen for its own';
  const isShared = backends.some((other) => other !== entry && other.port === port);
  if (port >= FIRST_BACKEND_PORT && port < CPU_PORT && !isShared) return undefined;
  return `on the embedded switch it needs a port of its own, from ${FIRST_BACKEND_PORT} to ${CPU_PORT - 1}`;
}

/** What the schema cannot see. A file with no stores is for the controller alone, as in version 1. */
export function checkDeployment(config: Config): void {
  const { backends, throughSwitch, switch: own } = config;
  for (const [at, entry] of backends.entries()) {
    const problem = problemWith(entry, config);
    if (problem) throw new InputError(`backends.${at}: ${problem}`);
  }
  if (own.embedded && (own.interfaces ?? config.pipeline === 'keep'))
    throw new InputError('switch.embedded: that switch has no interfaces, and no pipeline to keep');
  const stray = backends.findIndex(({ port }) => own.interfaces && !own.interfaces[port - 1]);
  if (stray >= 0)
    throw new InputError(
      `backends.${stray}: its port is not among switch.interfaces, which count from 1`,
    );
  if (config.gateway.redis) redisIn(config);
  if (!backends[0].store) return;
  if (!throughSwitch && !own.embedded)
    throw new InputError(
      'throughSwitch: the backends need an address whose route crosses the switch',
    );
  membershipIn(config);
}

/** Inside the embedded switch, hosts go by other addresses. */
export function forController(config: Config): Config {
  if (!config.switch.embedded) return config;
  const backends = config.backends.map((entry) => {
    const { host, port } = innerBackendAddress(entry.port - FIRST_BACKEND_PORT);
    return { ...entry, address: { ip: ipNumber(host), port } };
  });
  return {
    ...config,
    backends,
    ports: [CLIENT_PORT, ...backends.map(({ port }) => port)],
    routes: [{ prefix: { value: 0, prefixLength: 0 }, port: CLIENT_PORT }],
    clients: config.clients && [LISTED_CLIENTS],
  };
}

export function forEmbeddedSwitch({ backends, clients }: Config): [Link[], Listing] {
  const links = backends.map((entry) => ({
    front: frontOf(entry),
    backend: listenOf(entry),
    port: entry.port,
  }));
  const isListed: Listing = (ip) =>
    clients?.some(
      ({ value, prefixLength }) => ip >= value && ip < value + 2 ** (32 - prefixLength),
    ) ?? true;
  return [links, isListed];
}

/** The backend with that address, or else the only one that this host has. */
export function findBackend({ backends }: Config, given: Address | undefined): Entry {
  // Only if it must, since a service's sandbox may forbid the question.
  const own = given
    ? []
    : Object.values(networkInterfaces()).flatMap(
        (list) => list?.map(({ address }) => address) ?? [],
      );
  const found = backends.filter((entry) =>
    given
      ? [frontOf(entry), listenOf(entry)].map(formatAddress).includes(formatAddress(given))
      : own.includes(listenOf(entry).host),
  );
  if (found.length === 1) return found[0];
  const listed = backends.map((entry) => formatAddress(frontOf(entry))).join(', ');
  if (given)
    throw new InputError(`the config has no backend ${formatAddress(given)}; it has ${listed}`);
  throw new InputError(
    `${found.length} of the config’s backends are on this host; name one of ${listed} with --listen`,
  );
}

export function forBackend(
  config: Config,
  entry: Entry,
  secret?: string,
): { enrolment: Enrolment; http: Address; throughSwitch: Address } {
  const { backends, storesAreCaches, throughSwitch = frontOf(entry) } = config;
  if (!entry.store) throw new InputError('the config gives its backends no store; add one to each');
  const membership = membershipIn(config, secret);
  const stores = backends.flatMap((other, at) =>
    other.weight > 0 ? `${membership.markOf(at)} at ${placeOfStore(other)}` : [],
  );
  const enrolment = {
    ...{ membership, storesAreCaches, store: entry.store, index: backends.indexOf(entry) },
    peers: backends.map(httpOf),
    layout: hash('sha256', [...new Set(stores)].sort().join()).slice(0, 16),
  };
  return { enrolment, throughSwitch, http: entry.http ?? listenOf(entry) };
}
