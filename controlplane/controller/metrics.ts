import { Counter, exponentialBuckets, Gauge, Histogram } from 'prom-client';
import { Metrics } from '../../common/metrics.js';
import type { Monitor } from '../../common/monitor.js';
import type { Controller } from './controller.js';

/** Returns the scrape. The switch's counters are read only when someone asks. */
export function metricsOf(controller: Controller, monitor: Monitor): () => Promise<string> {
  const metrics = new Metrics('p4squid');
  const about = metrics.about.bind(metrics);
  const byPipe = (name: string, help: string): Gauge =>
    new Gauge({ ...about(name, help), labelNames: ['pipe'] });
  const events = new Counter({
    ...about('switch_events_total', 'Packets, by what the cache did'),
    labelNames: ['event'],
  });
  const primary = new Gauge(about('primary', '1 while this controller runs the switch'));
  const slots = new Gauge(about('slots', 'The size of the cache'));
  const level = byPipe('water_level_ticks', 'How far the level is behind the clock');
  const share = byPipe('protected_share', 'The share of slots kept above water');
  const problems = new Counter(about('problems_total', 'Failed calls and lost connections'));
  const rounds = new Histogram({
    ...about('round_seconds', 'Maintenance rounds'),
    buckets: exponentialBuckets(0.001, 4, 7),
  });
  controller.on('problem', () => problems.inc());
  controller.on('round', ({ milliseconds, waterLevel, protectedShare, pipe }) => {
    const labels = pipe === undefined ? {} : { pipe };
    share.set(labels, protectedShare);
    rounds.observe(milliseconds / 1000);
    level.set(labels, waterLevel);
  });
  return async () => {
    const status = await controller.status();
    primary.set(Number(status.state === 'primary'));
    slots.set(status.slots);
    events.reset();
    for (const [event, packets] of Object.entries(status.counters ?? {}))
      events.inc({ event }, packets);
    return `${await metrics.scrape()}\n${await monitor.metrics.scrape()}`;
  };
}
