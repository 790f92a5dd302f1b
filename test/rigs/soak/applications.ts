import { randomUUID } from 'node:crypto';
import { range } from '../../../common/arrays.js';
import { CacheClient } from '../../../kv/index.js';
import type { Client } from './client.js';
import { BINARY } from './dialects/binary.js';
import { META } from './dialects/meta.js';
import { resp } from './dialects/resp.js';
import { TEXT } from './dialects/text.js';
import { GatewayClient } from './gateway-client.js';
import { FollowingClient, LibraryClient } from './library-client.js';
import { OldestClient, oldLibrary } from './old-libraries.js';
import type { System } from './system.js';
import { PATIENCE_MS } from './waiting.js';

const LIBRARY_TIMEOUTS_MS = [200, 1000, 5000];
const CALLERS_PER_LIBRARY = 4;
const LIBRARY_RETRY_MS = 30;
/** The last outlasts the gateway's own patience, so it hears SERVER_ERROR. */
const GATEWAY_TIMEOUTS_MS = [200, 200, 200, 200, 1000, 8000];
const DIALECTS = [TEXT, BINARY, META];

async function oldClients(
  cache: string,
  options: { timeoutMs: number },
  current: CacheClient,
): Promise<Client[]> {
  const connect = async (version: '0.1' | '0.2' | '0.3'): Promise<CacheClient> =>
    (await oldLibrary(version)).connect(cache, options);
  return [
    new OldestClient(`0.1/${options.timeoutMs}ms`, current, await connect('0.1')),
    new LibraryClient(`0.2/${options.timeoutMs}ms`, await connect('0.2')),
    new LibraryClient(`0.3/${options.timeoutMs}ms`, await connect('0.3')),
  ];
}

export async function connectApplications({
  deployments,
  gateways,
  configured,
  stores,
  setup,
}: System): Promise<Client[]> {
  const clients: Client[] = [];
  const [{ cache }, second] = [deployments[0], deployments.at(1)];
  for (const timeoutMs of LIBRARY_TIMEOUTS_MS) {
    const options = { timeoutMs, retryMs: LIBRARY_RETRY_MS };
    if (configured) {
      for (const at of range(CALLERS_PER_LIBRARY))
        clients.push(
          await FollowingClient.open(`library/${timeoutMs}ms/${at}`, configured, options),
        );
      // Older libraries cannot sign.
      continue;
    }
    const shared = await CacheClient.connect(cache, options);
    for (const at of range(CALLERS_PER_LIBRARY))
      clients.push(new LibraryClient(`library/${timeoutMs}ms/${at}`, shared));
    // Older libraries cannot read the address of backends that share a store.
    if (!setup.hasRedisClients) clients.push(...(await oldClients(cache, options, shared)));
    const other = second && (await CacheClient.connect(second.cache, options));
    if (other) clients.push(new LibraryClient(`second library/${timeoutMs}ms`, other, 1));
  }
  for (const [shift, [name, place]] of Object.entries(gateways).entries()) {
    for (const [at, timeoutMs] of GATEWAY_TIMEOUTS_MS.entries()) {
      const dialect = DIALECTS[(at + shift) % DIALECTS.length];
      const title = `${name}/${dialect.name}/${timeoutMs}ms/${at}`;
      clients.push(new GatewayClient(title, place, dialect, timeoutMs));
      if (!place.redis) continue;
      // Redis gives a write no deadline, and no order against another connection's.
      const own = { ...place, address: place.redis, process: () => randomUUID() };
      clients.push(
        new GatewayClient(
          `${name}/resp/${at}`,
          own,
          resp(stores[0].url.includes('cluster')),
          PATIENCE_MS,
        ),
      );
    }
  }
  return clients;
}
