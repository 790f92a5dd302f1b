import { settle } from '../../common/done.js';
import type { Applied } from '../wire/apply-edit.js';
import { type Edit, isBlindSet } from '../wire/edit.js';
import { decodeItem, encodeItem, hasExpired, type Item } from '../wire/item.js';
import type { Apply, BackendStore, Store } from './store.js';

function itemIn(stored: Buffer | undefined): Item | undefined {
  const item = stored && decodeItem(stored);
  return item && !hasExpired(item) ? item : undefined;
}

/** For a store that holds only bytes, and has no other writer. Flags and expiry go in a header. */
export function withHeaders(store: Store): BackendStore {
  const read = async (key: Buffer): Promise<Item | undefined> => itemIn(await store.get(key));
  const change = async (key: Buffer, edit: Edit, apply: Apply): Promise<Applied> => {
    const old = isBlindSet(edit) ? undefined : await read(key);
    const applied = apply(old);
    const { item } = applied;
    if (item === undefined || item === old) return applied;
    if (item && !hasExpired(item)) await store.set(key, encodeItem(item));
    else await store.delete(key);
    return applied;
  };
  return {
    read: (key, done) => settle(read(key), done),
    edit: (key, edit, apply, done) => settle(change(key, edit, apply), done),
    get: (key) => store.get(key),
    set: (key, value, expiresAt) => store.set(key, value, expiresAt),
    delete: (key) => store.delete(key),
    clear: store.clear?.bind(store),
    close: () => store.close(),
  };
}
