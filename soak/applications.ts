import { range } from '../common/arrays.js';
import { CacheClient } from '../kv/index.js';
import type { Client } from './client.js';
import { GatewayClient } from './gateway-client.js';
import { LibraryClient } from './library-client.js';
import { Release1Client } from './release-1-client.js';
import type { System } from './system.js';

const LIBRARY_TIMEOUTS_MS = [200, 1000, 5000];
const CALLERS_PER_LIBRARY = 5;
const LIBRARY_RETRY_MS = 30;
/** The last outlasts the gateway's own patience, so it hears SERVER_ERROR. */
const GATEWAY_TIMEOUTS_MS = [200, 200, 200, 200, 1000, 8000];

export async function connectApplications({ cache, gateways }: System): Promise<Client[]> {
  const clients: Client[] = [];
  for (const timeoutMs of LIBRARY_TIMEOUTS_MS) {
    const options = { timeoutMs, retryMs: LIBRARY_RETRY_MS };
    const shared = await CacheClient.connect(cache, options);
    for (const at of range(CALLERS_PER_LIBRARY))
      clients.push(new LibraryClient(`library/${timeoutMs}ms/${at}`, shared));
    clients.push(await Release1Client.open(`release 1/${timeoutMs}ms`, shared, cache, options));
  }
  for (const [name, place] of Object.entries(gateways)) {
    for (const [at, timeoutMs] of GATEWAY_TIMEOUTS_MS.entries())
      clients.push(new GatewayClient(`${name}/${timeoutMs}ms/${at}`, place, timeoutMs));
  }
  return clients;
}
