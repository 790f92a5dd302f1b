import { InputError } from '../common/errors.js';
import { mix32 } from './random.js';

/** Text counts as its UTF-8 bytes. A number must be a safe integer. */
export type Key = number | string | Uint8Array;

/** 32 bits, as a signed integer. Each seed gives an unrelated function. Not proof against an attacker. */
export function hashBytes(bytes: Uint8Array, start: number, end: number, seed: number): number {
  let hash = mix32(seed + Math.imul(end - start + 1, 0x9e3779b1));
  let at = start;
  for (; at + 4 <= end; at += 4) {
    hash = mix32(
      hash ^ (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)),
    );
  }
  let tail = 0;
  for (; at < end; at++) tail = (tail << 8) | bytes[at];
  return mix32(hash ^ tail);
}

export function hashKey(key: Key, seed: number): number {
  if (typeof key !== 'number') {
    const bytes = typeof key === 'string' ? Buffer.from(key) : key;
    return hashBytes(bytes, 0, bytes.length, seed);
  }
  if (!Number.isSafeInteger(key))
    throw new InputError(`a numeric key must be a safe integer, not ${key}`);
  return mix32(mix32(key ^ mix32(seed + 1)) + Math.floor(key / 2 ** 32));
}

/** Maps a hash evenly onto 0 to `range` - 1, by its high bits. */
export function scaleHash(hash: number, range: number): number {
  // In two halves, since the whole product can pass 2^53.
  return Math.floor(
    ((hash >>> 16) * range + Math.floor(((hash & 0xffff) * range) / 2 ** 16)) / 2 ** 16,
  );
}

/** A cuckoo entry's other bucket. Its own inverse, as the papers' XOR is, but for any number of buckets. */
export function otherBucket(bucket: number, tag: number, buckets: number): number {
  const other = scaleHash(mix32(tag), buckets) - bucket;
  return other < 0 ? other + buckets : other;
}

export function checkWeight(weight: number): void {
  if (!(weight >= 0 && weight < Infinity))
    throw new InputError(`a weight must be finite and not negative, not ${weight}`);
}

export function checkCount(count: number): void {
  if (!Number.isSafeInteger(count) || count < 0)
    throw new InputError(`a count must be a whole number and not negative, not ${count}`);
}
