import { decodeItem, encodeItem, hasExpired, type Item } from '../wire/item.js';
import { isBlindSet } from '../wire/edit.js';
import type { Items, Store } from './store.js';

/** For a store that holds only bytes, and has no other writer. Flags and expiry go in a header. */
export function headerItems(store: Store): Items {
  const read = async (key: Buffer): Promise<Item | undefined> => {
    const stored = await store.get(key);
    const item = stored && decodeItem(stored);
    return item && !hasExpired(item) ? item : undefined;
  };
  return {
    read,
    async edit(key, edit, apply) {
      const old = isBlindSet(edit) ? undefined : await read(key);
      const applied = apply(old);
      const { item } = applied;
      if (item === undefined || item === old) return applied;
      if (item && !hasExpired(item)) await store.set(key, encodeItem(item));
      else await store.delete(key);
      return applied;
    },
  };
}
