import { once } from 'node:events';
import { createServer } from 'node:net';
import { LOOPBACK } from '../common/address.js';
import { range } from '../common/arrays.js';
import type { Credentials } from '../common/credentials.js';
import { listenTcp } from '../common/tcp.js';
import type { ConfigFile } from '../controlplane/controller/config.js';
import { Membership } from '../kv/placement/membership.js';
import { storeNameOf } from '../kv/stores/open.js';
import type { Fleet } from './fleet.js';
import { ourCommand } from './service.js';

export interface TargetOptions extends Credentials {
  /** One of each for every backend. */
  stores: readonly string[];
  weights: readonly number[];
  placement?: string;
  keysMoved?: boolean;
  /** False refuses `flush_all`. */
  flush?: boolean;
  /** In seconds. */
  maxStale?: number;
  /** The longest value to cache. */
  valueBytes?: number;
  /** False makes a switch that only forwards, to compare with. */
  cache?: boolean;
  /** False spares the backends their key statistics, which cost each a fifteenth of a core even when idle. */
  statistics?: boolean;
  /** A build's folder. */
  program?: string;
  logLevel?: string;
  /** The first backend's UDP port, and the base of the TCP ports. 0 picks free ones. */
  port: number;
  /** Where the embedded switch and the gateway take clients. */
  host: string;
}

/** The TCP ports. Each backend's HTTP port follows from the last of these, and then the gateway's. */
export const Offset = {
  P4Runtime: 1,
  Controller: 2,
  Dashboard: 3,
  Gateway: 4,
  Statistics: 5,
} as const;

/** A switch with its backends, waiting for a controller. */
export interface Network {
  /** What clients send to, for each backend. */
  fronts: string[];
  backendsHttp: string[];
  config: Pick<ConfigFile, 'switch' | 'ports' | 'routes' | 'backends'>;
  /** Rejects if the switch dies while starting. */
  failure?: Promise<never>;
}

export function portAfter({ port }: Pick<TargetOptions, 'port'>, steps: number): number {
  return port === 0 ? 0 : port + steps;
}

/** Leaves out those that are not given. */
export function flagsFor(values: Record<string, string | number | undefined>): string[] {
  return Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, String(value)],
  );
}

/** Peers must know each other's ports before any of them starts. */
export async function freeTcpPorts(count: number): Promise<number[]> {
  const servers = range(count).map(() => createServer());
  const bound = await Promise.all(
    servers.map((server) => listenTcp(server, { host: LOOPBACK, port: 0 })),
  );
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return bound.map(({ port }) => port);
}

export function membershipOf(
  { stores, weights, placement, secret }: TargetOptions,
  fronts: readonly string[],
): Membership {
  const members = fronts.map((address, at) => ({
    address,
    weight: weights[at],
    store: storeNameOf(stores[at]),
  }));
  return new Membership(members, placement, secret);
}

export interface BackendPlace {
  /** Where clients send to, if that is not `listen`. */
  front?: string;
  listen: string;
  throughSwitch: string;
  namespace?: string;
  /** Where clients look for it, if that is not beside `listen`. */
  stream?: string;
}

export async function startBackends(
  fleet: Fleet,
  options: TargetOptions,
  places: readonly BackendPlace[],
): Promise<{ addresses: string[]; backendsHttp: string[] }> {
  const ports =
    options.port === 0
      ? await freeTcpPorts(places.length)
      : places.map((_, at) => portAfter(options, Offset.Statistics + at));
  const peers = ports.map((port) => `${LOOPBACK}:${port}`);
  const members = membershipOf(
    options,
    places.map(({ front, listen }) => front ?? listen),
  ).toString();
  const started = places.map(async ({ listen, throughSwitch, namespace, stream }, index) => {
    const service = fleet.add(
      places.length === 1 ? 'backend' : `backend${index}`,
      ({ backend: earlier }) => {
        const flags = [
          ...['--listen', earlier ?? listen, '--through-switch', throughSwitch],
          ...(options.statistics === false ? ['--http', peers[index]] : ['--peers', peers.join()]),
          ...['--index', String(index), '--members', members],
          ...flagsFor({
            namespace,
            stream,
            'max-stale': options.maxStale,
            'value-bytes': options.valueBytes,
            'log-level': options.logLevel,
          }),
          ...(options.cache === false ? ['--no-cache'] : []),
          ...(options.flush === false ? ['--no-flush'] : []),
          ...(earlier ? ['--rejoin'] : options.keysMoved ? ['--keys-moved'] : []),
        ];
        // By standard input, since a store's URL may hold a password that `ps` would show.
        return ourCommand(['backend', '--store', '-', ...flags], options.stores[index], options);
      },
    );
    return (await fleet.start(service)).backend ?? listen;
  });
  return { addresses: await Promise.all(started), backendsHttp: peers };
}
