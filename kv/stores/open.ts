import { checkType } from '../../common/argument-types.js';
import { choose } from '../../common/errors.js';
import { withHeaders } from './header-items.js';
import type { BackendStore, Store } from './store.js';
import { checked, type CheckedStore } from './checked.js';

interface Opener {
  open(url: string): Promise<Store | BackendStore>;
}

const redis = (): Promise<Opener> => import('./redis/redis.js');

/** Loaded on demand, so that a backend pays only for the client library that it uses. */
const OPENERS: Record<string, () => Promise<Opener>> = {
  memory: () => import('./memory.js'),
  silt: () => import('./silt/silt.js'),
  redis,
  rediss: redis,
  'redis+sentinel': redis,
  'rediss+sentinel': redis,
  'redis+cluster': redis,
  'rediss+cluster': redis,
  memcached: () => import('./memcached/memcached.js'),
  synthetic: () => import('./synthetic.js'),
};

export function checkStoreUrl(url: string): void {
  checkType(url, 'string', 'a store’s URL');
  choose(OPENERS, url.split(':')[0], 'kind of store');
}

/** For the backend, which passes only Buffers of its own, and so need not pay for copies. */
export async function openBareStore(url: string): Promise<BackendStore> {
  checkStoreUrl(url);
  const store = await (await OPENERS[url.split(':')[0]]()).open(url);
  return 'edit' in store ? store : withHeaders(store);
}

export async function openStore(url: string): Promise<CheckedStore> {
  return checked(await openBareStore(url));
}
