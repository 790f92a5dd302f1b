import type { P4RuntimeClient } from '../p4runtime/client.js';
import { EVENTS, EVENTS_COUNTER } from './entries.js';
import type { Counters } from './status.js';

export async function readCounters(client: P4RuntimeClient): Promise<Counters> {
  const cells = await client.readCounter(EVENTS_COUNTER);
  const packets = (at: number): number =>
    Number(cells.find(({ index }) => index === at)?.packets ?? 0);
  return Object.fromEntries(EVENTS.map((event, at) => [event, packets(at)])) as Counters;
}
