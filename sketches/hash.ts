import { mix32 } from './random.js';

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
