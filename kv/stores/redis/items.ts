import type { Redis } from 'ioredis';
import { decodeItem, encodeItem, expiryIn } from '../../wire/item.js';

/** PERSIST and EXPIRE change Redis's expiry and leave the header's, so Redis's is the one that counts. */

const NO_EXPIRY = -1;

/** A value as Redis has it, and as an item with Redis's expiry. */
interface Found {
  stored?: Buffer;
  item?: Buffer;
}

export async function readWithExpiry(redis: Redis, key: Buffer): Promise<Found> {
  const [stored, leftMs] = await Promise.all([redis.getBuffer(key), redis.pttl(key)]);
  if (!stored || leftMs < NO_EXPIRY) return {};
  const item = decodeItem(stored);
  const expiry = leftMs === NO_EXPIRY ? 0 : (Date.now() + leftMs) / 1000;
  if (Math.abs(expiry - item.expiresAt) < 1) return { stored, item: stored };
  const expiresAt = Math.min(2 ** 32 - 1, Math.ceil(expiry));
  return { stored, item: encodeItem({ ...item, expiresAt }) };
}

export async function getItem(redis: Redis, key: Buffer): Promise<Buffer | undefined> {
  const stored = await redis.getBuffer(key);
  if (!stored || expiryIn(stored) === 0) return stored ?? undefined;
  return (await readWithExpiry(redis, key)).item;
}

export function set(redis: Redis, key: Buffer, value: Buffer, expiresAt = 0): Promise<unknown> {
  return expiresAt ? redis.set(key, value, 'EXAT', expiresAt) : redis.set(key, value);
}

export function replace(
  redis: Redis,
  key: Buffer,
  { stored, item }: Found,
  change: Buffer | null,
): Promise<unknown> {
  if (!change) return redis.del(key);
  const changed = decodeItem(change);
  // Another program's value keeps its expiry, and gets no header for it.
  if (stored && item && expiryIn(stored) === 0 && changed.expiresAt === expiryIn(item))
    return redis.set(key, encodeItem({ ...changed, expiresAt: 0 }), 'KEEPTTL');
  return set(redis, key, change, changed.expiresAt);
}
