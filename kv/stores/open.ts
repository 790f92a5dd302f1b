import { checkType } from '../../common/arguments.js';
import { choose } from '../../common/errors.js';
import { withHeaders } from './header-items.js';
import type { BackendStore, Store } from './store.js';
import { checked, type CheckedStore } from './checked.js';

interface Opener {
  open(url: string, backend?: string): Promise<Store | BackendStore>;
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

/** How a fleet's clients know the server. A store inside its backend has no such name. */
export function storeNameOf(url: string): string | undefined {
  const [, kind, hosts, path] = [...(/^(\w+)[^/]*\/\/(?:[^/?]*@)?([^/?]*)([^?]*)/.exec(url) ?? [])];
  if (!/^(memcached|rediss?)$/.test(kind)) return undefined;
  const port = /:\d+$/.test(hosts) ? '' : kind === 'memcached' ? ':11211' : ':6379';
  const database = /[?&]db=(\d+)/.exec(url)?.[1];
  const rest = (path.length > 1 || !database ? path : `/${database}`).replace(/\/0?$/, '');
  return `${hosts}${port}${rest}`.replaceAll(',', '+');
}

/** The Redis that every one of the URLs names, if there is one. */
export function soleRedisIn(urls: readonly string[]): string | undefined {
  const [first = ''] = urls;
  const isSole =
    first.startsWith('redis') &&
    urls.every((url) => url.startsWith('redis') && storeNameOf(url) === storeNameOf(first));
  return isSole ? first : undefined;
}

/** For the backend, which passes only Buffers of its own, and so need not pay for copies. */
export async function openBareStore(url: string, backend?: string): Promise<BackendStore> {
  checkStoreUrl(url);
  const store = await (await OPENERS[url.split(':')[0]]()).open(url, backend);
  return 'edit' in store ? store : withHeaders(store);
}

export async function openStore(url: string): Promise<CheckedStore> {
  return checked(await openBareStore(url));
}
