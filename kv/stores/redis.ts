import { Redis } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import { type Store, STORE_TIMEOUT_MS } from '../store.js';

const RECONNECT_MS = 100;

export async function open(url: string): Promise<Store> {
  const redis = new Redis(url, {
    lazyConnect: true,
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
  return {
    get: async (key) => (await redis.getBuffer(key).catch(explain)) ?? undefined,
    set: async (key, value) => void (await redis.set(key, value).catch(explain)),
    delete: async (key) => (await redis.del(key).catch(explain)) > 0,
    close: () => Promise.resolve(redis.disconnect()),
  };
}
