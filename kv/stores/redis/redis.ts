import { settle } from '../../../common/done.js';
import type { BackendStore } from '../store.js';
import { RedisCluster } from './cluster.js';
import { RedisItems, setCommand } from './items.js';
import { RedisNode, type Servers } from './node.js';
import { parseRedisUrl } from './url.js';

async function connect(url: string): Promise<Servers> {
  const { endpoint, seeds } = await parseRedisUrl(url);
  if (seeds) return RedisCluster.open(seeds, endpoint.options);
  const node = new RedisNode(endpoint);
  const { mode, redis } = await node.link();
  if (mode !== 'cluster') return node;
  node.close();
  const { host = '', port = 0, username, password, tls } = redis.options;
  return RedisCluster.open([{ host, port }], { username, password, tls });
}

export async function open(url: string): Promise<BackendStore> {
  const servers = await connect(url);
  const items = new RedisItems(servers);
  return {
    isShared: true,
    read: (key, done) => settle(items.read(key), done),
    edit: (key, edit, apply, done) => settle(items.edit(key, edit, apply), done),
    get: async (key) => ((await items.call(key, ['GET'])) as Buffer | null) ?? undefined,
    async set(key, value, expiresAt = 0) {
      await items.call(key, setCommand(value, expiresAt));
    },
    delete: async (key) => (await items.call(key, ['DEL'])) === 1,
    clear: () => servers.runOnAll((redis) => redis.flushdb('ASYNC')),
    checkWatch: () => servers.checkWatch(),
    watch: (listener) => servers.watch(listener),
    takeOver: (onWarning) => servers.takeOver(onWarning),
    close() {
      servers.close();
      return Promise.resolve();
    },
  };
}
