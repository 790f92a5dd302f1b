import type { Client } from './client.js';
import type { Recorder } from './recorder.js';
import { demand } from './waiting.js';

/** With the faults over, every key and every client must work again, and the switch must serve. */
export async function proveRecovery(
  clients: readonly Client[],
  keys: readonly string[],
  recorder: Recorder,
  signal: AbortSignal,
): Promise<void> {
  const proofs = clients.map(async (client, place) => {
    for (const key of keys.filter((_, at) => at % clients.length === place)) {
      const works = async (): Promise<boolean> =>
        (await client.connect()) &&
        (await recorder.get(client, [key]))[0].outcome !== 'failed' &&
        (await recorder.write(client, 'set', key)) === 'acknowledged' &&
        (await recorder.get(client, [key]))[0].outcome === 'found';
      await demand(`${client.name} to write and read ${key} after the faults`, works, signal);
    }
  });
  await Promise.all(proofs);
  const hits = async (): Promise<boolean> =>
    (await recorder.get(clients[0], keys.slice(0, 16))).some(({ isHit }) => isHit);
  await demand('a switch hit after the faults', hits, signal);
}
