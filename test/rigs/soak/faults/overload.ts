import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../../../common/arrays.js';
import { CacheClient, type CacheError } from '../../../../kv/index.js';
import { backendOf } from '../keys.js';
import { failure } from '../library-client.js';
import type { Scene } from './fault.js';

/** Each has a window of its own, so together they send more than a backend holds. */
const CLIENTS = 8;
const CALLERS = 2000;
const FLOOD_MS = 2000;
const TIMEOUT_MS = 1500;
const REST_MS = 100;
const DELETE_SHARE = 0.1;

/** Floods a backend with requests for keys that it does not have, so that none is a hit. */
export async function overload(scene: Scene): Promise<boolean> {
  const { system, recorder, backend, random, signal } = scene;
  const connect = (): Promise<CacheClient> =>
    CacheClient.connect(system.deployments[0].cache, { timeoutMs: TIMEOUT_MS });
  const clients = await Promise.all(range(CLIENTS).map(connect));
  const endsAt = performance.now() + FLOOD_MS;
  const call = async (client: CacheClient): Promise<void> => {
    while (performance.now() < endsAt && !signal.aborted) {
      const key = `flood${random.below(1e6)}`;
      if (backendOf(key) !== backend) continue;
      try {
        await (random.fraction() < DELETE_SHARE ? client.delete(key) : client.get(key));
      } catch (error) {
        failure(error);
        if ((error as CacheError).code === 'refused') recorder.feats.add('refusals in floods');
        await sleep(REST_MS);
      }
    }
  };
  try {
    await Promise.all(range(CALLERS).map((at) => call(clients[at % CLIENTS])));
  } finally {
    for (const client of clients) client.close();
  }
  return true;
}
