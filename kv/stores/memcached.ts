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
  const explain = (error: unknown): never => {
    throw new Error(`memcached: ${messageOf(error)}`);
  };
  // The client takes binary keys, though its types say only text.
  const name = (key: Buffer): string => key as unknown as string;
  await client.get('p4squid').catch((error: unknown) => {
    client.close();
    throw new Error(`cannot reach memcached (${messageOf(error)}); start it, or check --store`);
  });
  return {
    get: async (key) => (await client.get(name(key)).catch(explain)).value ?? undefined,
    set: async (key, value) => void (await client.set(name(key), value, {}).catch(explain)),
    delete: (key) => client.delete(name(key)).catch(explain),
    close: () => Promise.resolve(client.close()),
  };
}
