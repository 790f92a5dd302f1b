import { setTimeout as sleep } from 'node:timers/promises';
import { optional, real } from '../../common/parameters.js';
import { MEMBERSHIP_KEY, parametersIn, type Store } from './store.js';

const PARAMETERS = { rate: optional(real(0, 0.01, 1e9, 'requests that it serves in a second')) };

/** A value that tells which key it belongs to, and how many writes that key has had. */
export function syntheticValue(key: Buffer, writes: number): Buffer {
  const value = Buffer.concat([key], key.length + 4);
  value.writeUInt32BE(writes, key.length);
  return value;
}

/** Each request takes the same time, and they are served in the order in which they came. */
function servedAt(rate: number, store: Store): Store {
  let busyUntil = 0;
  let last: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(key: Buffer, work: () => Promise<T>): Promise<T> => {
    // The backend's own check on the store is no part of the load.
    if (key.equals(MEMBERSHIP_KEY)) return work();
    const doneAt = (busyUntil = Math.max(busyUntil, performance.now()) + 1000 / rate);
    const served = last.then(async () => {
      // A timer counts whole milliseconds, and may be up to one early.
      for (let left; (left = doneAt - performance.now()) > 0;) await sleep(Math.ceil(left));
      return work();
    });
    last = served;
    return served;
  };
  return {
    ...store,
    get: (key) => inTurn(key, () => store.get(key)),
    set: (key, value) => inTurn(key, () => store.set(key, value)),
    delete: (key) => inTurn(key, () => store.delete(key)),
  };
}

/** `synthetic:`, or `synthetic:rate=1000`. */
export function open(url = 'synthetic:'): Promise<Store> {
  const { rate } = parametersIn(url, PARAMETERS);
  return Promise.resolve(rate ? servedAt(rate, everyKey()) : everyKey());
}

/** Holds every key from the start, so that a trace can be replayed with no loading. */
function everyKey(): Store {
  const changed = new Map<string, Buffer | undefined>();
  changed.set(MEMBERSHIP_KEY.toString('latin1'), undefined);
  let isCleared = false;
  const read = (key: Buffer): Buffer | undefined => {
    const name = key.toString('latin1');
    return changed.has(name) || isCleared ? changed.get(name) : syntheticValue(key, 0);
  };
  const change = (key: Buffer, value?: Buffer): boolean => {
    const existed = read(key) !== undefined;
    changed.set(key.toString('latin1'), value && Buffer.from(value));
    return existed;
  };
  return {
    get(key) {
      const value = read(key);
      return Promise.resolve(value && Buffer.from(value));
    },
    set: (key, value) => Promise.resolve(void change(key, value)),
    delete: (key) => Promise.resolve(change(key)),
    clear() {
      changed.clear();
      isCleared = true;
      return Promise.resolve();
    },
    close: () => Promise.resolve(),
  };
}
