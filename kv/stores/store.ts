import { type ParameterTable, parseParameters, type Values } from '../../common/parameters.js';
import type { Done } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import type { Applied } from '../wire/apply-edit.js';
import type { Edit } from '../wire/edit.js';
import { type Item, MAX_ITEM_BYTES } from '../wire/item.js';

/** Hears of changes that did not come through this backend. */
export interface ChangeListener {
  onChange(key: Buffer): void;
  /** Any key may have changed. Until `onFeed(true)`, more may change unheard. */
  onFeed(isWhole: boolean, cause?: string): void;
}

/** Gives a key's new item, null to delete it, or undefined to leave it. It may be asked again. */
export type Decide = (stored: Buffer | undefined) => Buffer | null | undefined;

/** A write was refused for want of room. */
export class StoreFullError extends Error {}

/** The server is out of reach, or cannot serve for now. Waiting may mend it. */
export class StoreDownError extends Error {}

/** The server will not tell of changes. */
export class NoFeedError extends InputError {}

/** In the message of a request whose server has closed the link. */
export const HUNG_UP: RegExp = /closed|ECONNRESET|EPIPE/;

export function behindProxy(server: string, command: string): InputError {
  return new InputError(
    `the store hangs up at ${command}, as a proxy such as twemproxy does; ` +
      `give --store each ${server} behind it`,
  );
}

/** What an edit makes of the item that it finds. It is asked again if another program wins a race. */
export type Apply = (old: Item | undefined) => Applied;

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
  /** Makes sure that no write which an earlier backend sent can still land. Siblings, which share the store, are spared. */
  takeOver?(onWarning: (message: string) => void, siblings?: readonly string[]): Promise<void>;
  close(): Promise<void>;
}

/** A store as a backend has it: keys with their flags and expiries. An expired item is absent. */
export interface BackendStore extends Omit<Store, 'getItem' | 'update'> {
  read(key: Buffer, done: Done<Item | undefined>): void;
  /** The caller runs one at a time for each key. It is atomic against every other writer. */
  edit(key: Buffer, edit: Edit, apply: Apply, done: Done<Applied>): void;
  /** It is a server that other programs may use too, with fields of its own for an item's. */
  isShared?: boolean;
  /** Its user has said that no other program writes to it. */
  isOursAlone?: boolean;
  /** For a store with `watch`: calls back once the listener has heard of each change so far, to the key or to any. */
  catchUp?(key: Buffer | undefined, done: () => void): void;
  /** Rejects with a NoFeedError, if `watch` could never work. */
  checkWatch?(): Promise<void>;
  /** For a store with no `watch`: the server may be a new one, with other data. */
  onRestart?(listener: () => void): void;
}

/** Each store remembers the place that it was filled for. Clients may not use this key. */
export const MEMBERSHIP_KEY: Buffer = Buffer.from('p4squid:membership');

/** Shorter than a client's patience, so that it hears the cause and not silence. */
export const STORE_TIMEOUT_MS = 1000;

/** Our own stores keep a key's length in one byte. */
export function checkSizes(key: Uint8Array, value: Uint8Array): void {
  if (key.length < 1 || key.length > 255)
    throw new InputError(`a key must have 1 to 255 bytes, not ${key.length}`);
  if (value.length > MAX_ITEM_BYTES)
    throw new InputError(`a value may have 1 MiB, not ${value.length} bytes`);
}

/** Of a URL such as `memory:limit=1g,evict=yes`. */
export function parametersIn<P extends ParameterTable>(url: string, table: P): Values<P> {
  const [kind, ...settings] = url.split(/[:,?&]/).filter(Boolean);
  return parseParameters(table, settings, kind);
}
