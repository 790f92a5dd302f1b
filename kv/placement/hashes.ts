import { hash as digest } from 'node:crypto';
import { crc32 } from 'node:zlib';

/** 32 bits, unsigned. */
export type Hash = (key: Uint8Array) => number;

/** On x86, C's `char` has a sign, which spreads when it is widened. */
const signed = (byte: number): number => (byte << 24) >> 24;

/** Only the low 32 bits are kept, and they depend on the low 32 bits of the constants alone. */
function fnv(basis: number, prime: number, xorsFirst: boolean): Hash {
  return (key) => {
    let hash = basis | 0;
    for (let at = 0; at < key.length; at++) {
      const byte = signed(key[at]);
      hash = xorsFirst ? Math.imul(hash ^ byte, prime) : Math.imul(hash, prime) ^ byte;
    }
    return hash >>> 0;
  };
}

/** MurmurHash2, with a seed that libmemcached makes from the length. */
function murmur(key: Uint8Array): number {
  const scramble = (bits: number): number => Math.imul(bits, 0x5bd1e995);
  let hash = Math.imul(0xdeadbeef, key.length) ^ key.length;
  let word = 0;
  for (let at = 0; at < key.length; at++) {
    word |= key[at] << (8 * (at & 3));
    if ((at & 3) < 3) continue;
    word = scramble(word);
    hash = scramble(hash) ^ scramble(word ^ (word >>> 24));
    word = 0;
  }
  if (key.length & 3) hash = scramble(hash ^ word);
  hash = scramble(hash ^ (hash >>> 13));
  return (hash ^ (hash >>> 15)) >>> 0;
}

function oneAtATime(key: Uint8Array): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) {
    hash = Math.imul(hash + signed(key[at]), 1 + 2 ** 10);
    hash ^= hash >>> 6;
  }
  hash = Math.imul(hash, 1 + 2 ** 3);
  return Math.imul(hash ^ (hash >>> 11), 1 + 2 ** 15) >>> 0;
}

function md5(key: Uint8Array): number {
  // A string is much cheaper to make than a Buffer.
  const bytes = digest('md5', key, 'binary');
  let hash = 0;
  for (let at = 3; at >= 0; at--) hash = (hash << 8) | bytes.charCodeAt(at);
  return hash >>> 0;
}

/** Under twemproxy's names, with its default first. */
export const HASHES: Readonly<Record<string, Hash>> = {
  fnv1a_64: fnv(0x84222325, 0x1b3, true),
  fnv1_64: fnv(0x84222325, 0x1b3, false),
  fnv1a_32: fnv(0x811c9dc5, 0x1000193, true),
  fnv1_32: fnv(0x811c9dc5, 0x1000193, false),
  murmur,
  md5,
  crc32: (key) => (crc32(key) >>> 16) & 0x7fff,
  crc32a: (key) => crc32(key),
  one_at_a_time: oneAtATime,
};
