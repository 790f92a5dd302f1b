import type { Geometry } from './scores.js';

/** The switch's hashes. See "Hashes" in docs/policy.md. */

export const MAX_KEY_BYTES = 16;
/** The guard counts writes by the low bits of `keyHash`. */
export const STRIPES = 2 ** 14;

/** zlib's CRC-32 a byte at a time, then the same with 1, 2 and 3 zero bytes after it. */
const TABLES = new Int32Array(4 * 256);
for (let byte = 0; byte < 256; byte++) {
  let state = byte;
  for (let bit = 0; bit < 32; bit++) {
    state = (state >>> 1) ^ (state & 1 ? 0xedb88320 : 0);
    if (bit % 8 === 7) TABLES[(bit >>> 3) * 256 + byte] = state;
  }
}

function feedByte(state: number, byte: number): number {
  return TABLES[(state ^ byte) & 0xff] ^ (state >>> 8);
}

/** Feeds four bytes, lowest first. */
function feedWord(state: number, word: number): number {
  const mixed = state ^ word;
  return (
    TABLES[768 + (mixed & 0xff)] ^
    TABLES[512 + ((mixed >>> 8) & 0xff)] ^
    TABLES[256 + ((mixed >>> 16) & 0xff)] ^
    TABLES[mixed >>> 24]
  );
}

function swapBytes(word: number): number {
  return (word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24);
}

/**
 * Way 0's hash: the CRC-32 of the key, padded with zeros to 16 bytes, and then of its length.
 * A long key is given as its digest and its own length.
 */
export function keyHash(key: Uint8Array, length = key.length): number {
  let state = -1;
  for (let at = 0; at < key.length; at++) state = feedByte(state, key[at]);
  for (let at = key.length; at < MAX_KEY_BYTES; at++) state = feedByte(state, 0);
  return ~feedByte(state, length);
}

/** The `keyHash` of a number written as 8 big-endian bytes. */
export function integerKeyHash(high: number, low: number): number {
  const state = feedWord(feedWord(-1, swapBytes(high)), swapBytes(low));
  return ~feedByte(feedWord(feedWord(state, 0), 0), 8);
}

/** Each way's CRC runs over four more zero bytes than that of the way before it. */
export function nextWayHash(hash: number): number {
  return ~feedWord(~hash, 0);
}

export function bucketOf(hash: number, buckets: number): number {
  return (buckets & (buckets - 1)) === 0 ? hash & (buckets - 1) : (hash >>> 0) % buckets;
}

/** Two for each slot. */
export function ghostCells({ ways, buckets }: Geometry): number {
  return 2 * ways * buckets;
}

/** Among those of the key's first bucket, by bits that are in neither that number nor the fingerprint. */
export function ghostCellOf(hash: number, { ways, buckets }: Geometry): number {
  return 2 * ways * bucketOf(hash, buckets) + (((nextWayHash(hash) >>> 24) * 2 * ways) >> 8);
}
