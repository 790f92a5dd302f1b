import { isUint8Array } from 'node:util/types';
import { typeOf } from './arguments.js';
import { InputError } from './errors.js';

/** Text counts as its UTF-8 bytes. */
export function bytesOf(given: string | Uint8Array, what: string): Uint8Array {
  if (isUint8Array(given)) return given;
  // UTF-8 would spell every lone surrogate alike.
  if (typeof given === 'string' && /\p{Surrogate}/u.test(given))
    throw new InputError(`${what} holds half of a character; pass bytes instead`);
  if (typeof given === 'string') return Buffer.from(given);
  throw new InputError(`${what} must be a string, a Buffer or a Uint8Array, not ${typeOf(given)}`);
}

/** The decimal number in `bytes[start, end)`, which may have a minus sign. */
export function numberIn(bytes: Buffer, start: number, end: number): number {
  if (bytes[start] === 0x2d) return -numberIn(bytes, start + 1, end);
  let number = start < end ? 0 : NaN;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    number = digit >= 0 && digit <= 9 ? 10 * number + digit : NaN;
  }
  return number;
}

/** Past the next line feed, or 0 if there is none. For so short a search, a loop is quicker than `indexOf`. */
export function lineEndIn(bytes: Buffer, start: number, end = bytes.length): number {
  for (let at = start; at < end; at++) if (bytes[at] === 10) return at + 1;
  return 0;
}
