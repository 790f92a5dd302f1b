import { mix32 } from '../../../sketches/random.js';

const MIN_BYTES = 32;
const CACHEABLE_BYTES = 128;
const DATAGRAM_BYTES = 1420;
const LARGE_BYTES = { min: 2000, usual: 100_000, max: 2 ** 20 };
/** Less than a part of a large value. */
const BLOCK_BYTES = 1000;

export interface Origin {
  key: string;
  serial: number;
}

export function isLarge(value: string): boolean {
  return value.length >= LARGE_BYTES.min;
}

/** Evenly on a logarithmic scale. */
function between(least: number, most: number, bits: number): number {
  return Math.round(least * (most / least) ** (bits / 2 ** 32));
}

function lengthOf(key: string, serial: number): number {
  const bits = mix32(serial) >>> 0;
  // Now and then a small one, which the switch caches and a large one must then displace.
  if (key.startsWith('large') && serial % 8 !== 0) {
    if (serial % 64 === 5) return LARGE_BYTES.max;
    if (serial % 64 === 37) return between(LARGE_BYTES.usual, LARGE_BYTES.max, bits);
    return between(LARGE_BYTES.min, LARGE_BYTES.usual, bits);
  }
  const limit = bits % 16 === 0 ? DATAGRAM_BYTES : CACHEABLE_BYTES;
  return MIN_BYTES + ((bits >>> 4) % (limit - MIN_BYTES + 1));
}

/** It names its key and its write over and over, so that no mix of two values is a value. */
export function valueOf(key: string, serial: number): string {
  const name = `${key}#${serial};`;
  const length = lengthOf(key, serial);
  if (length < LARGE_BYTES.min) return name.padEnd(length, name);
  // With offsets, so that parts in the wrong order show too.
  let value = '';
  while (value.length < length) value += `${name}${value.length};`.padEnd(BLOCK_BYTES, name);
  return value.slice(0, length);
}

/** The write that a value is the whole of, if there is one. */
export function originOf(value: string): Origin | undefined {
  const name = /^([^#]+)#(\d+);/.exec(value);
  if (!name) return undefined;
  const [key, serial] = [name[1], Number(name[2])];
  return value === valueOf(key, serial) ? { key, serial } : undefined;
}

/** Longer than any run. So a value that expires shows that a wrong clock has cut its life short. */
export const LIFE_SECONDS = 20 * 24 * 3600;

/** Half of the values that go through a gateway have a time to live. */
export function lifeOf(value: string): number {
  return value.length % 2 === 0 ? 0 : LIFE_SECONDS;
}
