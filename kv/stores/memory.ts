import type { Store } from '../store.js';

export function open(): Promise<Store> {
  const values = new Map<string, Buffer>();
  return Promise.resolve({
    get: (key) => Promise.resolve(values.get(key.toString('latin1'))),
    set: (key, value) =>
      Promise.resolve(void values.set(key.toString('latin1'), Buffer.from(value))),
    delete: (key) => Promise.resolve(values.delete(key.toString('latin1'))),
    close: () => Promise.resolve(),
  });
}
