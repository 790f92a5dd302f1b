import { mix32 } from '../sketches/random.js';

const MIN_BYTES = 32;
const CACHEABLE_BYTES = 128;
const MAX_BYTES = 1400;

/** It names its key and its write over and over, so that no mix of two values is a value. */
export function valueOf(key: string, serial: number): string {
  const bits = mix32(serial) >>> 0;
  const limit = bits % 16 === 0 ? MAX_BYTES : CACHEABLE_BYTES;
  return `${key}#${serial};`.padEnd(
    MIN_BYTES + ((bits >>> 4) % (limit - MIN_BYTES + 1)),
    `${key}#${serial};`,
  );
}

/** The write that a value is the whole of, if there is one. */
export function originOf(value: string): { key: string; serial: number } | undefined {
  const name = /^([^#]+)#(\d+);/.exec(value);
  if (!name) return undefined;
  const [key, serial] = [name[1], Number(name[2])];
  return value === valueOf(key, serial) ? { key, serial } : undefined;
}
