import type { BackendStore } from '../store.js';
import { RedisCluster } from './cluster.js';
import { RedisItems, setCommand } from './items.js';
import { RedisNode, type Servers } from './node.js';
import { parseRedisUrl } from './url.js';

/** With ioredis's `keyPrefix`, which a plain URL may give. */
async function connect(
  url: string,
  backend?: string,
): Promise<{ servers: Servers; prefix?: string }> {
  const { endpoint, seeds } = await parseRedisUrl(url);
  if (seeds) return { servers: await RedisCluster.open(seeds, { ...endpoint, backend }) };
  const node = new RedisNode({ ...endpoint, backend });
  const { mode, options } = await node.link();
  if (mode !== 'cluster') return { servers: node, prefix: options.keyPrefix };
  node.close();
  const { host = '', port = 0, username, password, tls } = options;
  return {
    servers: await RedisCluster.open([{ host, port }], {
      options: { username, password, tls },
      backend,
    }),
  };
}

export async function open(url: string, backend?: string): Promise<BackendStore> {
  const { servers, prefix: text = '' } = await connect(url, backend);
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
    catchUp: (key, done) => servers.catchUp(inRedis(key), done),
    takeOver: (onWarning, siblings) => servers.takeOver(onWarning, siblings),
    close() {
      servers.close();
      return Promise.resolve();
    },
  };
}
