import type { Redis } from 'ioredis';
import { InputError, quote } from '../../../common/errors.js';
import { decodeItem, encodeItem, expiryIn } from '../../item.js';
import type { Store } from '../../store.js';
import { Redialer } from '../redialer.js';
import { countSwaps, RedisFeed } from './feed.js';
import { Fence } from './fence.js';
import { RedisLink } from './link.js';

const NO_EXPIRY = -1;

/** ioredis would take anything else for database 0. */
function checkDatabase(url: string): void {
  if (!URL.canParse(url)) return;
  const { pathname, searchParams } = new URL(url);
  for (const given of [pathname.replace(/^\/|\/$/g, ''), searchParams.get('db') ?? '']) {
    if (!/^\d*$/.test(given))
      throw new InputError(`a Redis database is a number, not ${quote(given)}; check --store`);
  }
}

/** PERSIST and EXPIRE change Redis's expiry and leave the header's, so Redis's is the one that counts. */
async function getItem(redis: Redis, key: Buffer): Promise<Buffer | undefined> {
  const first = await redis.getBuffer(key);
  if (!first || expiryIn(first) === 0) return first ?? undefined;
  const [stored, leftMs] = await Promise.all([redis.getBuffer(key), redis.pttl(key)]);
  if (!stored || leftMs < NO_EXPIRY) return undefined;
  const item = decodeItem(stored);
  const expiresAt = leftMs === NO_EXPIRY ? 0 : (Date.now() + leftMs) / 1000;
  if (Math.abs(expiresAt - item.expiresAt) < 1) return stored;
  return encodeItem({ ...item, expiresAt: Math.min(2 ** 32 - 1, Math.ceil(expiresAt)) });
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
      await run((redis) =>
        expiresAt ? redis.set(key, value, 'EXAT', expiresAt) : redis.set(key, value),
      );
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
