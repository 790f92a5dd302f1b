import { Histogram, exponentialBuckets, Registry } from 'prom-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Metrics } from '../common/metrics.js';

it('latencies are scraped as prom-client’s own histogram would give them', async () => {
  const [metrics, registry] = [new Metrics('p'), new Registry()];
  const time = metrics.latency('seconds', 'How long');
  const buckets = exponentialBuckets(0.0001, 2, 17);
  const theirs = new Histogram({
    name: 'p_seconds',
    help: 'How long',
    buckets,
    registers: [registry],
  });
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
  for (const ms of [0, 0.0625, 0.125, 0.25, 3, 3.25, 6500, 7000, 2 ** 20]) {
    time(-ms);
    theirs.observe(ms / 1000);
  }
  const rounded = (text) => text.replace(/(_sum \d+\.\d{4})\d*/, '$1');
  expect(rounded(await metrics.scrape())).toBe(rounded(await registry.metrics()));
});
