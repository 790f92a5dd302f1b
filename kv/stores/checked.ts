import { checkType } from '../../common/argument-types.js';
import { bytesOf } from '../../common/bytes.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { Status } from '../../p4/wire.js';
import { decodeItem, encodeItem } from '../wire/item.js';
import type { BackendStore, Store } from './store.js';

/** A store that checks its arguments, and takes text as well as bytes. */
export interface CheckedStore extends Store {
  get(key: string | Uint8Array): Promise<Buffer | undefined>;
  set(key: string | Uint8Array, value: string | Uint8Array, expiresAt?: number): Promise<void>;
  delete(key: string | Uint8Array): Promise<boolean>;
}

/** A store may read its arguments long after the call, when the caller has reused them. */
function copyOf(given: string | Uint8Array, what: string): Buffer {
  return Buffer.from(bytesOf(given, what));
}

function checkExpiry(expiresAt?: number): number | undefined {
  if (expiresAt === undefined) return undefined;
  return checkInteger(expiresAt, 'an expiry, in Unix seconds,', { min: 0, max: 2 ** 32 - 1 });
}

export function checked(store: BackendStore): CheckedStore {
  let closing: Promise<void> | undefined;
  const checkOpen = (): void => {
    if (closing) throw new InputError('the store is closed; open it again');
  };
  /** The store is called at once, so calls keep their order. A throw becomes a rejection. */
  const whileOpen =
    <Args extends unknown[], T>(call: (...args: Args) => Promise<T>) =>
    async (...args: Args): Promise<T> => {
      checkOpen();
      return call(...args);
    };
  const byKey = <T>(
    call: (key: Buffer) => Promise<T>,
  ): ((key: string | Uint8Array) => Promise<T>) => whileOpen((key) => call(copyOf(key, 'a key')));

  const guarded: CheckedStore = {
    get: byKey((key) => store.get(key)),
    set: whileOpen((key, value, expiresAt) =>
      store.set(copyOf(key, 'a key'), copyOf(value, 'a value'), checkExpiry(expiresAt)),
    ),
    delete: byKey((key) => store.delete(key)),
    close: () => (closing ??= store.close()),
  };
  if (store.clear) guarded.clear = whileOpen(store.clear.bind(store));
  const { items } = store;
  if (items) {
    guarded.getItem = byKey((key) => items.read(key).then((item) => item && encodeItem(item)));
    guarded.update = whileOpen(async (key, decide) => {
      checkType(decide, 'function', 'what decides an update');
      // A CAS number makes it a write that depends on what it finds.
      await items.edit(copyOf(key, 'a key'), { verb: 'set', cas: 0n }, (old) => {
        const change = decide(old && encodeItem(old));
        const isValue = change !== null && change !== undefined;
        return {
          status: Status.Ok,
          item: isValue ? decodeItem(copyOf(change, 'a value')) : change,
        };
      });
    });
  }
  if (store.takeOver)
    guarded.takeOver = whileOpen(async (onWarning) => {
      checkType(onWarning, 'function', 'what hears warnings');
      await store.takeOver?.(onWarning);
    });
  if (store.watch)
    guarded.watch = (listener) => {
      checkOpen();
      checkType(listener, 'object', 'a listener');
      for (const name of ['onChange', 'onFeed'])
        checkType(Reflect.get(listener, name), 'function', `a listener’s ${name}`);
      store.watch?.(listener);
    };
  return guarded;
}
