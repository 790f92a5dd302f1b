import { createServer, type Server, type Socket } from 'node:net';
import { formatAddress } from '../../../common/address.js';
import { InputError } from '../../../common/errors.js';
import { Redialer } from '../../../common/redialer.js';
import type { Cluster } from '../../client/cluster.js';
import { RedisCluster } from '../../stores/redis/cluster.js';
import { RefusedError } from '../../stores/redis/link.js';
import { connect, type Connected } from '../../stores/redis/redis.js';
import { StoreDownError } from '../../stores/store.js';
import type { Service } from '../service.js';
import { Catalog } from './catalog.js';
import { ClusterRoute } from './cluster-route.js';
import { RedisConnection, type Shared, type Target } from './connection.js';
import { Notices } from './notices.js';
import { Reads } from './reads.js';
import { failureReply } from './resp.js';
import { directRoute } from './route.js';

const CHECK_MS = 250;

interface Found extends Connected, Pick<Target, 'login' | 'catalog'> {
  isOpen: true;
  close(): void;
}

async function find(url: string): Promise<Found> {
  const { servers, options } = await connect(url, { writesNothing: true });
  const catalog = new Catalog(servers, servers instanceof RedisCluster);
  try {
    if (options.keyPrefix)
      throw new InputError(
        'a Redis client’s keys would lack the store’s keyPrefix; leave that out, or the Redis port',
      );
    await catalog.load();
  } catch (error) {
    servers.close();
    if (!(error instanceof RefusedError)) throw error;
    throw new RefusedError(
      `the Redis port needs the right +command, to learn what each command writes (${error.message})`,
    );
  }
  return {
    ...{ servers, options, isOpen: true, close: () => servers.close() },
    login: { user: options.username || 'default', database: options.db ?? 0 },
    catalog,
  };
}

/** Lets an unchanged Redis client read through the switch. */
export class RedisPort {
  readonly server: Server = createServer(
    { noDelay: true, allowHalfOpen: true },
    (socket) => void this.accept(socket),
  );
  readonly connections = new Set<RedisConnection>();
  private readonly shared: Shared;
  private readonly redis: Redialer<Found>;
  /** Of the primaries that connections may have been made to. */
  private names = new Set<string>();
  private readonly timer = setInterval(() => void this.leaveOldPrimaries(), CHECK_MS).unref();

  /** @param onCount Hears that a connection has opened, or closed. */
  constructor(
    url: string,
    cluster: Cluster,
    service: Service,
    private readonly onCount: (change: number) => void,
  ) {
    const { metrics, mayFlush } = service;
    this.shared = {
      metrics,
      mayFlush,
      reads: new Reads(cluster, service),
      notices: new Notices(cluster),
    };
    this.redis = new Redialer(() => find(url));
  }

  /** A user who may not ask COMMAND gets only a warning, since the memcached port can do without. */
  async start(onWarning?: (message: string) => void): Promise<void> {
    await this.redis.current().catch((error: unknown) => {
      if (error instanceof RefusedError) onWarning?.(error.message);
      else if (!(error instanceof StoreDownError)) throw error;
    });
  }

  close(): void {
    clearInterval(this.timer);
    for (const connection of this.connections) connection.onClose();
    this.shared.reads.close();
    this.redis.close();
  }

  private async accept(socket: Socket): Promise<void> {
    socket.on('error', () => undefined);
    try {
      const found = await this.redis.current();
      const { servers } = found;
      const primaries = await servers.locate();
      for (const primary of primaries) this.names.add(formatAddress(primary));
      const home = primaries[Math.floor(Math.random() * primaries.length)];
      const routeFor: Target['routeFor'] = (client) =>
        servers instanceof RedisCluster
          ? new ClusterRoute(servers, home, client)
          : directRoute(home, client);
      const connection: RedisConnection = new RedisConnection(
        socket,
        { ...found, routeFor },
        this.shared,
        () => this.connections.delete(connection) && this.onCount(-1),
      );
      this.connections.add(connection);
      this.onCount(1);
    } catch (error) {
      socket.resume().write(failureReply(error));
      socket.destroySoon();
    }
  }

  /** One that has been replaced goes on taking writes for some seconds, and then loses them. */
  private async leaveOldPrimaries(): Promise<void> {
    if (this.connections.size === 0) return;
    const primaries = await this.redis
      .current()
      .then(({ servers }) => servers.locate())
      .catch(() => undefined);
    if (!primaries) return;
    const names = new Set(primaries.map(formatAddress));
    const gone = [...this.names].filter((name) => !names.has(name));
    this.names = names;
    for (const connection of gone.length > 0 ? this.connections : [])
      if (connection.route.links.some(({ name }) => gone.includes(name))) connection.onClose();
  }
}
