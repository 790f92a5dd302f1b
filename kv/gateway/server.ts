import { createServer, type Server } from 'node:net';
import { setImmediate as nextPoll, setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../common/address.js';
import {
  type Access,
  type HttpService,
  type Routes,
  sendJson,
  serveHttp,
} from '../../common/http.js';
import { Monitor } from '../../common/monitor.js';
import { listenTcp, listenUnix } from '../../common/tcp.js';
import { until } from '../../common/waiting.js';
import { type CacheOptions, Cluster } from '../client/cluster.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { PADDED_VALUE_BYTES } from '../../p4/wire.js';
import { BackendWatch } from './backend-watch.js';
import { REQUEST_MAGIC } from './binary-frames.js';
import { binaryProtocol } from './binary.js';
import { Connection } from './connection.js';
import { HotKeys } from './hot-keys.js';
import type { Protocol } from './job.js';
import { GatewayMetrics } from './metrics.js';
import type { RedisPort } from './redis/port.js';
import { Service } from './service.js';
import { GatewayStatistics } from './statistics.js';
import { textProtocol } from './text.js';

/** For the connections that the kernel has queued, which closing the port would reset. */
const LAST_CALL_MS = 50;
const DRAIN_MS = 5000;

interface Gateway {
  address: Address | string;
  redis?: Address | string;
  http?: Address;
  /** Gets ready for the backends to change to that cache address. */
  expect(cache: string): Promise<void>;
  monitor: Monitor;
  /** First finishes the commands that have reached it, for up to 5 s. */
  close(): Promise<void>;
}

interface GatewayOptions extends CacheOptions, Access {
  /** False refuses `flush_all`. */
  flush?: boolean;
  /** `miss` answers a read as a miss if its store or its backend is down. */
  failedReads?: 'error' | 'miss';
  /** The longest value that the switch holds, to say why a key is not cached. */
  valueBytes?: number;
  /** For `/metrics`, `/ready` and `/hot`. */
  http?: Address;
  logLevel?: string;
  /** Where Redis clients connect, and the URL of the one Redis that every backend has. */
  redis?: { listen: Address | string; store: string };
}

/** Closes each connection once it has nothing left to do, even after another look at its socket. */
async function drain(
  connections: ReadonlySet<Pick<Connection, 'isIdle' | 'socket'>>,
): Promise<void> {
  await until(async () => {
    const idle = [...connections].filter(({ isIdle }) => isIdle);
    const before = idle.map(({ socket }) => socket.bytesRead);
    await nextPoll();
    await nextPoll();
    for (const [at, { socket }] of idle.entries())
      if (socket.bytesRead === before[at]) socket.destroy();
    return connections.size === 0;
  }, DRAIN_MS);
  for (const { socket } of connections) socket.destroy();
}

function listenOn(server: Server, where: Address | string): Promise<Address | string> {
  return typeof where === 'string' ? listenUnix(server, where) : listenTcp(server, where);
}

/** Lets an unchanged memcached or Redis client read through the switch. */
export async function serveGateway(
  listen: Address | string,
  cache: string,
  options: GatewayOptions = {},
): Promise<Gateway> {
  const { flush = true, failedReads, valueBytes = PADDED_VALUE_BYTES } = options;
  const cluster = await Cluster.connect(cache, options);
  const monitor = new Monitor('gateway', options.logLevel);
  const watch = new BackendWatch(cluster, monitor);
  const statistics = new GatewayStatistics({
    item_size_max: MAX_VALUE_BYTES,
    cas_enabled: 'yes',
    flush_enabled: flush ? 'yes' : 'no',
    binding_protocol: 'auto-negotiate',
  });
  const hotKeys = new HotKeys();
  const metrics = new GatewayMetrics(monitor.metrics, statistics, hotKeys, valueBytes);
  const service = new Service(cluster, statistics, metrics, flush, failedReads === 'miss');
  const [text, binary] = [textProtocol(service), binaryProtocol(service)];
  const protocolFor = (firstByte: number): Protocol =>
    firstByte === REQUEST_MAGIC ? binary : text;
  const connections = new Set<Connection>();
  const onCount = (change: number): void => {
    statistics.connections += change;
    if (change > 0) statistics.counts.total_connections++;
  };
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const connection = new Connection(socket, protocolFor, metrics, () => {
      if (connections.delete(connection)) onCount(-1);
    });
    connections.add(connection);
    onCount(1);
  });
  let redisPort: RedisPort | undefined;
  let http: HttpService | undefined;
  const close = async (): Promise<void> => {
    monitor.isReady = () => false;
    await sleep(LAST_CALL_MS);
    server.close();
    redisPort?.server.close();
    await Promise.all([drain(connections), redisPort && drain(redisPort.connections)]);
    redisPort?.close();
    watch.close();
    hotKeys.close();
    cluster.close();
    http?.close();
  };
  try {
    const address = await listenOn(server, listen);
    let redis: Gateway['redis'];
    if (options.redis) {
      const { RedisPort } = await import('./redis/port.js');
      // A read that fails goes to Redis itself, and is never a miss.
      const service = new Service(cluster, statistics, metrics, flush);
      redisPort = new RedisPort(options.redis.store, cluster, service, onCount);
      await redisPort.start(options.onWarning);
      redis = await listenOn(redisPort.server, options.redis.listen);
    }
    const access = { ...options, exposes: 'read its metrics and its hottest keys’ names' };
    const routes: Routes = {
      ...monitor.routes,
      'GET /hot': (_request, response) => sendJson(response, hotKeys.report()),
    };
    http = options.http && (await serveHttp(options.http, routes, access));
    // With one backend of several down, every gateway would otherwise be taken out of service.
    monitor.isReady = () => watch.isAnyWell;
    await watch.started;
    return {
      address,
      redis,
      http: http?.address,
      monitor,
      expect: (next) => cluster.expect(next),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
