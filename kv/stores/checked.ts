import { checkType } from '../../common/arguments.js';
import { bytesOf } from '../../common/bytes.js';
import { promised, settle } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import { type Access, KeyQueue } from '../../common/key-queue.js';
import { checkInteger } from '../../common/numbers.js';
import { Status } from '../../p4/wire.js';
import type { Applied } from '../wire/apply-edit.js';
import { decodeItem, encodeItem, type Item } from '../wire/item.js';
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
  // A write to a server may take several round trips, so later calls would otherwise pass it.
  const queue = store.isShared ? new KeyQueue<unknown>() : undefined;
  const inOrder = <T>(
    given: string | Uint8Array,
    access: Access,
    call: (key: Buffer) => Promise<T>,
  ): Promise<T> => {
    const key = copyOf(given, 'a key');
    if (!queue) return call(key);
    return promised<unknown>((done) =>
      queue.run(key.toString('latin1'), access, (finish) => settle(call(key), finish), done),
    ) as Promise<T>;
  };

  const guarded: CheckedStore = {
    get: whileOpen((given) => inOrder(given, 'read', (key) => store.get(key))),
    set: whileOpen((given, value, expiresAt) => {
      const [bytes, time] = [copyOf(value, 'a value'), checkExpiry(expiresAt)];
      return inOrder(given, 'write', (key) => store.set(key, bytes, time));
    }),
    delete: whileOpen((given) => inOrder(given, 'write', (key) => store.delete(key))),
    close: () => (closing ??= store.close()),
  };
  const clear = store.clear?.bind(store);
  if (clear)
    guarded.clear = whileOpen(async () => {
      if (!queue) return clear();
      await promised((done) => queue.runAlone((finish) => settle(clear(), finish), done));
    });
  if (store.isShared) {
    guarded.getItem = whileOpen(async (given) => {
      const item = await inOrder(given, 'read', (key) =>
        promised<Item | undefined>((done) => store.read(key, done)),
      );
      return item && encodeItem(item);
    });
    guarded.update = whileOpen(async (given, decide) => {
      checkType(decide, 'function', 'what decides an update');
      const apply = (old: Item | undefined): Applied => {
        const change = decide(old && encodeItem(old));
        const isValue = change !== null && change !== undefined;
        return {
          status: Status.Ok,
          item: isValue ? decodeItem(copyOf(change, 'a value')) : change,
        };
      };
      // A CAS number makes it a write that depends on what it finds.
      await inOrder(given, 'write', (key) =>
        promised<Applied>((done) => store.edit(key, { verb: 'set', cas: 0n }, apply, done)),
      );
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
