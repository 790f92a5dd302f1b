import { isUint8Array } from 'node:util/types';
import { InputError } from '../common/errors.js';
import { shown } from './checks.js';
import { mix32 } from './random.js';

/**
 * An integer, text or bytes. 5 and 5n are one key, and '5' is another. Text counts as its UTF-8
 * bytes. Past 2^53 an integer must be a bigint.
 */
export type Key = number | bigint | string | Uint8Array;

/** The one spelling of a key: bytes, a number, or a bigint that no number can hold. */
export function plainKey(key: Key): number | bigint | Uint8Array {
  if (Number.isSafeInteger(key)) return key as number;
  if (typeof key === 'string') return Buffer.from(key);
  if (typeof key === 'bigint') return Number.isSafeInteger(Number(key)) ? Number(key) : key;
  // The quick test fails for bytes from another realm, such as Jest's.
  if (key instanceof Uint8Array || isUint8Array(key)) return key;
  throw new InputError(
    `a key must be a safe integer, a bigint, a string or a Uint8Array, not ${shown(key)}`,
  );
}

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

/** Saved sketches and other releases' shares depend on these values. */
export function hashKey(key: Key, seed: number): number {
  return Number.isSafeInteger(key)
    ? hashInteger(key as number, seed)
    : hashPlain(plainKey(key), seed);
}

function hashPlain(key: ReturnType<typeof plainKey>, seed: number): number {
  if (typeof key === 'object') return hashBytes(key, 0, key.length, seed);
  return typeof key === 'number' ? hashInteger(key, seed) : hashLongInteger(key, seed);
}

function hashInteger(key: number, seed: number): number {
  return mix32(mix32(key ^ mix32(seed + 1)) + Math.floor(key / 2 ** 32));
}

function hashLongInteger(rest: bigint, seed: number): number {
  let hash = mix32(mix32(seed + 1) + 1);
  for (; rest !== 0n && rest !== -1n; rest >>= 32n)
    hash = mix32(hash ^ Number(BigInt.asIntN(32, rest)));
  return mix32(hash + Number(rest));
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
