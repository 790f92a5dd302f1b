import { MEMBERSHIP_KEY, type Store } from './store.js';

/** A value that tells which key it belongs to, and how many writes that key has had. */
export function syntheticValue(key: Buffer, writes: number): Buffer {
  const value = Buffer.concat([key], key.length + 4);
  value.writeUInt32BE(writes, key.length);
  return value;
}

/** Holds every key from the start, so that a trace can be replayed with no loading. */
export function open(): Promise<Store> {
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
  return Promise.resolve({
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
  });
}
