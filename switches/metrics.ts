import type { Metrics } from '../common/metrics.js';
import { EVENTS, EVENTS_COUNTER } from '../controlplane/controller/entries.js';
import type { ProgramState } from './p4runtime/program-state.js';

interface Served {
  device?: { pipeline: ProgramState };
  hasPrimary: boolean;
}

export function addSwitchMetrics(metrics: Metrics, server: Served): void {
  metrics.gauge('controlled', '1 while it has a primary controller', () =>
    Number(server.hasPrimary),
  );
  metrics.counters('events_total', 'What the cache has done', 'event', () => {
    const packets = server.device?.pipeline.counters.get(EVENTS_COUNTER)?.packets;
    return Object.fromEntries(EVENTS.map((event, at) => [event, Number(packets?.[at] ?? 0)]));
  });
}
