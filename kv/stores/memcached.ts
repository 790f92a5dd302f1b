import memjs from 'memjs';
import { InputError, messageOf } from '../../common/errors.js';
import { type Store, STORE_TIMEOUT_MS } from '../store.js';

const DEFAULT_PORT = '11211';

export async function open(url: string): Promise<Store> {
  if (!URL.canParse(url) || !new URL(url).hostname)
    throw new InputError('the store must be memcached://HOST:PORT');
  const { hostname, port } = new URL(url);
  const client = memjs.Client.create(`${hostname}:${port || DEFAULT_PORT}`, {
    // One try in all: a write that was sent twice could land after a newer one.
    retries: 1,
    timeout: STORE_TIMEOUT_MS / 1000,
    conntimeout: STORE_TIMEOUT_MS / 1000,
    logger: { log: () => undefined },
  });
  // The client's own timeout does not fire on a server that hangs with the connection open.
  const inTime = <T>(operation: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const fail = (cause: unknown): void => reject(new Error(`memcached: ${messageOf(cause)}`));
      const timer = setTimeout(fail, STORE_TIMEOUT_MS, 'no answer');
      void operation.then(resolve, fail).finally(() => clearTimeout(timer));
    });
  // The client takes binary keys, though its types say only text.
  const name = (key: Buffer): string => key as unknown as string;
  await inTime(client.get('p4squid')).catch((error: unknown) => {
    client.close();
    throw new Error(`cannot reach ${messageOf(error)}; start it, or check --store`);
  });
  return {
    get: async (key) => (await inTime(client.get(name(key)))).value ?? undefined,
    // A small expiry would be read as seconds from now, so a past one is left to the backend.
    async set(key, value, expiresAt = 0) {
      const expires = 1000 * expiresAt > Date.now() ? expiresAt + 1 : 0;
      await inTime(client.set(name(key), value, { expires }));
    },
    delete: (key) => inTime(client.delete(name(key))),
    close() {
      client.close();
      return Promise.resolve();
    },
  };
}
