import { Redis } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import { type Store, STORE_TIMEOUT_MS } from '../store.js';
import { RedisFeed } from './redis-feed.js';

const RECONNECT_MS = 100;

export async function open(url: string): Promise<Store> {
  const redis = new Redis(url, {
    lazyConnect: true,
    // Tracking is redirected to a subscriber, which is how version 2 of the protocol does it.
    protocol: 2,
    commandTimeout: STORE_TIMEOUT_MS,
    connectTimeout: 2 * STORE_TIMEOUT_MS,
    retryStrategy: () => RECONNECT_MS,
    // A write that waited, or was sent twice, could land after a newer one.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
  });
  let trouble: unknown;
  redis.on('error', (error) => (trouble = error));
  await redis.connect().catch((error: unknown) => {
    redis.disconnect();
    throw new Error(
      `cannot reach Redis (${messageOf(trouble ?? error)}); start it, or check --store`,
    );
  });
  const explain = (error: unknown): never => {
    throw new Error(redis.status === 'ready' ? `Redis: ${messageOf(error)}` : 'Redis is down');
  };
  let feed: RedisFeed | undefined;
  return {
    get: async (key) => (await redis.getBuffer(key).catch(explain)) ?? undefined,
    async set(key, value, expiresAt) {
      await (expiresAt ? redis.set(key, value, 'EXAT', expiresAt) : redis.set(key, value)).catch(
        explain,
      );
    },
    delete: async (key) => (await redis.del(key).catch(explain)) > 0,
    watch(listener) {
      feed = new RedisFeed(redis, listener);
    },
    close() {
      feed?.close();
      redis.disconnect();
      return Promise.resolve();
    },
  };
}
