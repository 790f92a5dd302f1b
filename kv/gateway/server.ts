import { createServer } from 'node:net';
import { setImmediate as nextPoll, setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../common/address.js';
import { type Access, type HttpService, serveHttp } from '../../common/http.js';
import { Monitor } from '../../common/monitor.js';
import { listenTcp } from '../../common/tcp.js';
import { until } from '../../common/waiting.js';
import { type CacheOptions, Cluster } from '../client/cluster.js';
import { Heartbeat } from '../client/heartbeat.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { REQUEST_MAGIC } from './binary-frames.js';
import { binaryProtocol } from './binary.js';
import { Connection } from './connection.js';
import type { Protocol } from './job.js';
import { GatewayMetrics } from './metrics.js';
import { Service } from './service.js';
import { GatewayStatistics } from './statistics.js';
import { textProtocol } from './text.js';

/** For the connections that the kernel has queued, which closing the port would reset. */
const LAST_CALL_MS = 50;
const DRAIN_MS = 5000;

export interface Gateway {
  address: Address;
  http?: Address;
  /** First finishes the commands that have reached it, for up to 5 s. */
  close(): Promise<void>;
}

export interface GatewayOptions extends CacheOptions, Access {
  /** False refuses `flush_all`. */
  flush?: boolean;
  /** For `/metrics` and `/ready`. */
  http?: Address;
  logLevel?: string;
}

/** Closes each connection once it has nothing left to do, even after another look at its socket. */
async function drain(connections: ReadonlySet<Connection>): Promise<void> {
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

/** Lets an unchanged memcached client read through the switch. */
export async function serveGateway(
  listen: Address,
  cache: string,
  options: GatewayOptions = {},
): Promise<Gateway> {
  const { flush = true } = options;
  const cluster = await Cluster.connect(cache, options);
  const monitor = new Monitor('gateway', options.logLevel);
  const heartbeats = cluster.active.map(
    (backend) =>
      new Heartbeat(backend, (problem) =>
        monitor.report(`backend ${backend.window.options.peer}`, problem),
      ),
  );
  const statistics = new GatewayStatistics({
    item_size_max: MAX_VALUE_BYTES,
    cas_enabled: 'yes',
    flush_enabled: flush ? 'yes' : 'no',
    binding_protocol: 'auto-negotiate',
  });
  const metrics = new GatewayMetrics(monitor.metrics, statistics);
  const service = new Service(cluster, statistics, metrics, flush);
  const [text, binary] = [textProtocol(service), binaryProtocol(service)];
  const protocolFor = (firstByte: number): Protocol =>
    firstByte === REQUEST_MAGIC ? binary : text;
  const connections = new Set<Connection>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const connection = new Connection(socket, protocolFor, metrics, () => {
      connections.delete(connection);
      statistics.connections = connections.size;
    });
    statistics.counts.total_connections++;
    statistics.connections = connections.add(connection).size;
  });
  let http: HttpService | undefined;
  const close = async (): Promise<void> => {
    monitor.isReady = () => false;
    await sleep(LAST_CALL_MS);
    server.close();
    await drain(connections);
    for (const heartbeat of heartbeats) heartbeat.close();
    cluster.close();
    http?.close();
  };
  try {
    const address = await listenTcp(server, listen);
    const access = { ...options, exposes: 'read its metrics' };
    http = options.http && (await serveHttp(options.http, monitor.routes, access));
    // With one backend of several down, every gateway would otherwise be taken out of service.
    monitor.isReady = () => heartbeats.some(({ isWell }) => isWell);
    await Promise.all(heartbeats.map(({ started }) => started));
    return { address, http: http?.address, close };
  } catch (error) {
    await close();
    throw error;
  }
}
