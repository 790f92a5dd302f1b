import type { Redis } from 'ioredis';
import { InputError, quote } from '../../../common/errors.js';
import type { Store } from '../store.js';
import { Redialer } from '../redialer.js';
import { countSwaps, RedisFeed } from './feed.js';
import { Fence } from './fence.js';
import { getItem, readWithExpiry, replace, set } from './items.js';
import { RedisLink } from './link.js';

/** ioredis would take anything else for database 0. */
function checkDatabase(url: string): void {
  if (!URL.canParse(url)) return;
  const { pathname, searchParams } = new URL(url);
  for (const given of [pathname.replace(/^\/|\/$/g, ''), searchParams.get('db') ?? '']) {
    if (!/^\d*$/.test(given))
      throw new InputError(`a Redis database is a number, not ${quote(given)}; check --store`);
  }
}

export async function open(url: string): Promise<Store> {
  checkDatabase(url);
  const fence = new Fence();
  const links = new Redialer(async () => {
    const link = await RedisLink.open(url);
    await fence.admit(link).catch((error: unknown) => {
      link.close();
      throw error;
    });
    return link;
  });
  await links.current();
  const run = async <T>(command: (redis: Redis) => Promise<T>): Promise<T> =>
    (await links.current()).run(command);
  let feed: RedisFeed | undefined;
  return {
    get: async (key) => (await run((redis) => redis.getBuffer(key))) ?? undefined,
    getItem: (key) => run((redis) => getItem(redis, key)),
    async set(key, value, expiresAt) {
      await run((redis) => set(redis, key, value, expiresAt));
    },
    async update(key, decide) {
      const found = await run((redis) => readWithExpiry(redis, key));
      const change = decide(found.item);
      if (change !== undefined) await run((redis) => replace(redis, key, found, change));
    },
    async clear() {
      await run((redis) => redis.flushdb('ASYNC'));
    },
    delete: async (key) => (await run((redis) => redis.del(key))) > 0,
    watch(listener) {
      feed = new RedisFeed(url, () => links.current(), listener);
    },
    async takeOver(onWarning) {
      const link = await links.current();
      await fence.takeOver(link, onWarning);
      if ((await countSwaps(link)) === undefined)
        onWarning('the switch will not hear of a SWAPDB, unless Redis allows INFO');
    },
    close() {
      feed?.close();
      links.close();
      return Promise.resolve();
    },
  };
}
