import type { P4RuntimeClient } from '../p4runtime/client.js';
import type { Dialect } from './dialect.js';
import { EVENTS, EVENTS_COUNTER } from './entries.js';
import type { Counters } from './status.js';

export async function readCounters(
  client: P4RuntimeClient,
  { prefix }: Dialect,
): Promise<Counters> {
  const cells = await client.readCounter(prefix + EVENTS_COUNTER);
  const packets = (at: number): number =>
    Number(cells.find(({ index }) => index === at)?.packets ?? 0);
  return Object.fromEntries(EVENTS.map((event, at) => [event, packets(at)])) as Counters;
}
