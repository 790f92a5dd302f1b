import { isUint8Array } from 'node:util/types';
import { typeOf } from './argument-types.js';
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
