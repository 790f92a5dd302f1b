import { count, oneOf } from '../../common/parameters.js';
import { expiryIn } from '../wire/item.js';
import { parametersIn, type Store, StoreFullError } from './store.js';
import { MemC3, MEMORY_RANGE } from './memc3/memc3.js';

const PARAMETERS = {
  limit: count(2 ** 28, MEMORY_RANGE.min, MEMORY_RANGE.max, 'bytes for the index and the items'),
  evict: oneOf(['no', 'yes'], 'make room by CLOCK, rather than refuse a write'),
};

/** Turns a throw into a rejection. */
function promised<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}

/** `memory:` or `memory:limit=1g,evict=yes`. */
export function open(url: string): Promise<Store> {
  const { limit, evict } = parametersIn(url, PARAMETERS);
  const newTable = (): MemC3 => new MemC3(limit, { evict: evict === 'yes', expiryIn });
  let table = newTable();
  return Promise.resolve({
    get: (key) => Promise.resolve(table.get(key)),
    set: (key, value) =>
      promised(() => {
        if (!table.set(key, value))
          throw new StoreFullError('the memory store is full; raise its limit, or set evict=yes');
      }),
    delete: (key) => Promise.resolve(table.delete(key)),
    clear: () => promised(() => void (table = newTable())),
    close: () => Promise.resolve(),
  });
}
