import { join } from 'node:path';
import { LOOPBACK } from '../../../common/address.js';
import { startCluster } from './faults/cluster.js';
import type { Store } from './faults/fault.js';
import { linkFaults } from './faults/links.js';
import { processFaults, restartFault } from './faults/processes.js';
import { startSentinel } from './faults/sentinel.js';
import type { Servers } from './servers.js';

const MAX_STALE_SECONDS = 1;
/** For a notice to reach the switch, on a busy machine. */
const NOTICE_MS = 1000;

export interface StoreSetup {
  /** Starts one backend's store. */
  start(servers: Servers, backend: number): Store | Promise<Store>;
  /** What it needs on PATH. */
  program?: string;
  /** The part that takes the data with it when it is killed. */
  volatilePart?: string;
  /** With this, a second deployment uses the same stores. */
  sharing?: { lagMs: number; maxStale?: number };
  /** The parts run from a config file, which changes, and writes are signed. */
  isConfigured?: boolean;
  /** Both backends share the first's store, and the gateways have Redis clients too. */
  hasRedisClients?: boolean;
}

type Kind = 'redis' | 'memcached';

const PROGRAMS = { redis: 'redis-server', memcached: 'memcached' };

function relayed(kind: Kind, query = ''): StoreSetup {
  const start = async (servers: Servers, backend: number): Promise<Store> => {
    const port = servers.takePort();
    await servers[kind](`store${backend}`, port);
    const relay = await servers.relay(port);
    const restart = restartFault(() => servers.listening(port));
    return {
      url: `${kind}://${LOOPBACK}:${relay.port}${query}`,
      faults: { ...processFaults(['store']), ...restart, ...linkFaults(relay) },
    };
  };
  return { start, program: PROGRAMS[kind], volatilePart: 'store' };
}

function direct(kind: Kind, query = ''): StoreSetup {
  const start = async (servers: Servers, backend: number): Promise<Store> => {
    const port = servers.takePort();
    await servers[kind](`store${backend}`, port);
    return { url: `${kind}://${LOOPBACK}:${port}${query}` };
  };
  return { start, program: PROGRAMS[kind] };
}

function shared(kind: Kind, maxStale?: number): StoreSetup {
  return { ...direct(kind), sharing: { lagMs: 1000 * (maxStale ?? 0) + NOTICE_MS, maxStale } };
}

function changing(kind: Kind, query = ''): StoreSetup {
  return { ...direct(kind, query), isConfigured: true };
}

export const STORES: Record<string, StoreSetup> = {
  memory: { start: () => ({ url: 'memory:' }), volatilePart: 'backend' },
  silt: { start: ({ folder }, backend) => ({ url: `silt:${join(folder, `silt${backend}`)}` }) },
  redis: relayed('redis'),
  // In the shared form, a write that was held up on a link can land after a later one.
  memcached: relayed('memcached', '?shared=no'),
  sentinel: { start: startSentinel, program: PROGRAMS.redis },
  cluster: { start: startCluster, program: PROGRAMS.redis },
  'shared-redis': shared('redis'),
  'shared-memcached': shared('memcached', MAX_STALE_SECONDS),
  'redis-port': { ...direct('redis'), hasRedisClients: true },
  'cluster-port': { start: startCluster, program: PROGRAMS.redis, hasRedisClients: true },
  'fleet-memcached': changing('memcached', '?shared=no'),
  'fleet-redis': changing('redis'),
};
