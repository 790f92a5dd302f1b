import { range } from '../../../common/arrays.js';
import { Rendezvous } from '../../../kv/placement/rendezvous.js';

export const BACKENDS = 2;
const PLACEMENT = new Rendezvous(Array<number>(BACKENDS).fill(1));

/** All that a datagram's header holds of a key. */
const SHARED_START = 'sixteen-byte-key';
const LONG_LENGTHS = [250, 24, 32, 33, 48, 64, 100, 249];

/** Odd numbers give long keys. Most share their start, and many differ only in their last bytes. */
export function keyOf(word: string, number: number): string {
  const name = `${word}${number}`;
  if (number % 2 === 0) return name;
  if (word === 'key' && number < 6) return `${SHARED_START}${number}`;
  const start = number % 3 === 0 ? String(number) : SHARED_START;
  const length = LONG_LENGTHS[(number >> 1) % LONG_LENGTHS.length];
  return `${start.padEnd(length - name.length - 1, '.')}-${name}`;
}

/** The end of a key, which is short enough for values and reports. */
export function nameOf(key: string): string {
  return key.slice(key.lastIndexOf('-') + 1);
}

export function backendOf(key: string): number {
  return PLACEMENT.ownerOf(Buffer.from(key));
}

export function isLong(key: string): boolean {
  return key.length > SHARED_START.length;
}

export const SMALL_VALUE_KEYS: readonly string[] = range(256).map((at) => keyOf('key', at));
export const LARGE_VALUE_KEYS: readonly string[] = range(4).map((at) => keyOf('large', at));
export const KEYS: readonly string[] = [...SMALL_VALUE_KEYS, ...LARGE_VALUE_KEYS];
