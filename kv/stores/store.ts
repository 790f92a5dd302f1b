import { isUint8Array } from 'node:util/types';
import { typeOf } from '../../common/argument-types.js';
import { InputError } from '../../common/errors.js';
import { MAX_ITEM_BYTES } from '../wire/item.js';

/** Hears of changes that did not come through this backend. */
export interface ChangeListener {
  onChange(key: Buffer): void;
  /** Any key may have changed. Until `onFeed(true)`, more may change unheard. */
  onFeed(isWhole: boolean): void;
}

/** Gives a key's new item, null to delete it, or undefined to leave it. It may be asked again. */
export type Decide = (stored: Buffer | undefined) => Buffer | null | undefined;

/** A write was refused for want of room. */
export class StoreFullError extends Error {}

/** What stands behind a backend. A failure must reject; it must never pass for a missing key. */
export interface Store {
  get(key: Buffer): Promise<Buffer | undefined>;
  /** Resolves once a later `get` would see the value. A store may drop it from `expiresAt`, in Unix seconds. */
  set(key: Buffer, value: Buffer, expiresAt?: number): Promise<void>;
  /** Resolves to whether the key was there. */
  delete(key: Buffer): Promise<boolean>;
  /** Deletes every key. */
  clear?(): Promise<void>;
  /** For a store that keeps flags or expiries itself: as `get`, with those put in the item's header. */
  getItem?(key: Buffer): Promise<Buffer | undefined>;
  /** For a store that can do better than a `getItem` and then a `set`. */
  update?(key: Buffer, decide: Decide): Promise<void>;
  /** For a store that other programs can write to, and that says when they do. */
  watch?(listener: ChangeListener): void;
  /** Makes sure that no write which an earlier backend sent can still land. */
  takeOver?(onWarning: (message: string) => void): Promise<void>;
  close(): Promise<void>;
}

/** Shorter than a client's patience, so that it hears the cause and not silence. */
export const STORE_TIMEOUT_MS = 1000;

/** Text counts as its UTF-8 bytes. */
export function bytesOf(given: string | Uint8Array, what: string): Uint8Array {
  if (isUint8Array(given)) return given;
  // UTF-8 would spell every lone surrogate alike.
  if (typeof given === 'string' && /\p{Surrogate}/u.test(given))
    throw new InputError(`${what} holds half of a character; pass bytes instead`);
  if (typeof given === 'string') return Buffer.from(given);
  throw new InputError(`${what} must be a string, a Buffer or a Uint8Array, not ${typeOf(given)}`);
}

/** Our own stores keep a key's length in one byte. */
export function checkSizes(key: Uint8Array, value: Uint8Array): void {
  if (key.length < 1 || key.length > 255)
    throw new InputError(`a key must have 1 to 255 bytes, not ${key.length}`);
  if (value.length > MAX_ITEM_BYTES)
    throw new InputError(`a value may have 1 MiB, not ${value.length} bytes`);
}
