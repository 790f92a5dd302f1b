import type { RedisOptions } from 'ioredis';
import type { BackendStore } from '../store.js';
import { RedisCluster } from './cluster.js';
import { RedisItems, setCommand } from './items.js';
import { RedisNode, type Servers } from './node.js';
import { type Endpoint, parseRedisUrl } from './url.js';

export interface Connected {
  servers: Servers;
  /** The database, the user and ioredis's `keyPrefix`, as a plain URL may give them. */
  options: RedisOptions;
}

export async function connect(url: string, user: Omit<Endpoint, 'options'>): Promise<Connected> {
  const { endpoint, seeds } = await parseRedisUrl(url);
  if (seeds)
    return {
      servers: await RedisCluster.open(seeds, { ...endpoint, ...user }),
      options: endpoint.options,
    };
  const node = new RedisNode({ ...endpoint, ...user });
  const { mode, options } = await node.link();
  if (mode !== 'cluster') return { servers: node, options };
  node.close();
  // All else that the URL says holds for each node, the database too.
  const { host = '', port = 0 } = options;
  const shared = { ...options, path: undefined };
  return {
    servers: await RedisCluster.open([{ host, port }], { options: shared, ...user }),
    options,
  };
}

export async function open(url: string, backend?: string): Promise<BackendStore> {
  const { servers, options } = await connect(url, { backend });
  const { keyPrefix: text = '' } = options;
  const prefix = Buffer.from(text);
  const inRedis = (key: Buffer): Buffer => (text ? Buffer.concat([prefix, key]) : key);
  const items = new RedisItems(servers);
  return {
    isShared: true,
    read: (key, done) => items.read(inRedis(key), done),
    edit: (key, edit, apply, done) => items.edit(inRedis(key), edit, apply, done),
    get: async (key) => ((await items.call(inRedis(key), ['GET'])) as Buffer | null) ?? undefined,
    async set(key, value, expiresAt = 0) {
      await items.call(inRedis(key), setCommand(value, expiresAt));
    },
    delete: async (key) => (await items.call(inRedis(key), ['DEL'])) === 1,
    clear: () => servers.callAll('FLUSHDB', 'ASYNC'),
    checkWatch: () => servers.checkWatch(),
    watch: (listener) =>
      servers.watch({
        onChange: (key) => listener.onChange(key.subarray(prefix.length)),
        onFeed: (isWhole, cause) => listener.onFeed(isWhole, cause),
      }),
    catchUp: (key, done) => servers.catchUp(key && inRedis(key), done),
    takeOver: (onWarning, siblings) => servers.takeOver(onWarning, siblings),
    close() {
      servers.close();
      return Promise.resolve();
    },
  };
}
