import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { parseResults } from '../../simulator/results-file.js';
import { p4squid, p4squidJson } from '../support/cli.js';

async function queued(trace, queueing, options = {}) {
  const given = { policies: ['lru'], sizes: [100], backends: 1, jobs: 1, queueing, ...options };
  return (await simulate(trace, given)).results[0];
}

/** Erlang's chance that a request waits at most `time` in an M/D/1 queue whose service takes 1. */
function waitsAtMost(time, load) {
  let [sum, factorial] = [0, 1];
  for (let k = 0; k <= time; factorial *= ++k)
    sum += ((load * (k - time)) ** k / factorial) * Math.exp(load * (time - k));
  return (1 - load) * sum;
}

it.each([0.3, 0.6, 0.8])('matches the M/D/1 queue at a load of %d', async (load) => {
  const { service } = await queued('scan:requests=400000', {
    rate: 1000 * load,
    serviceRate: 1000,
  });
  // Pollaczek and Khinchine's mean.
  expect(service.latencyMs.mean / (1 + load / (2 * (1 - load)))).toBeCloseTo(1, 1);
  expect(waitsAtMost(service.latencyMs.p99 - 1, load)).toBeCloseTo(0.99, 2);
  expect(service.throughput / (1000 * load)).toBeCloseTo(1, 2);
  expect(service.capacity).toBe(1000);
});

it('serves no more than its backends can, and drops the rest', async () => {
  const { service } = await queued(
    'scan:requests=200000',
    { rate: 8000, serviceRate: 1000 },
    { backends: 2 },
  );
  expect(service.throughput / 2000).toBeCloseTo(1, 2);
  expect(service.dropped / (150_000 - 2 * 2 ** 14)).toBeCloseTo(1, 1);
});

it('gives a hit its own delay, and the same requests with no cache a backend’s', async () => {
  const queueing = { rate: 10, serviceRate: 1000, hitDelayMs: 0.25, missDelayMs: 2 };
  const result = await queued('loop:keys=10,requests=2000', queueing, { warmup: 100 });
  expect(result.service.latencyMs.p999).toBeCloseTo(0.25, 2);
  expect(result.serviceUncached.latencyMs.p50).toBeCloseTo(3, 1);
  expect(() => parseResults({ version: 1, results: [result] }, 'it')).not.toThrow();
});

it('keeps a hot key out of the cache while its write waits, and until the next reply', async () => {
  const trace = 'zipf:keys=1,requests=100000,writes=0.01';
  const ratioAt = async (rate) => (await queued(trace, { rate, serviceRate: 1000 })).hitRatio;
  expect(await ratioAt(1)).toBeCloseTo(0.99, 2);
  // Each write now costs the reads of at least two service times.
  expect(await ratioAt(700)).toBeLessThan(0.975);
});

it('takes a rack of 128 fast backends from the command line', async () => {
  const rack = ['--backends', 128, '--service-rate', '1e7', '--policy', 'squid', '--size', '4k'];
  const words = ['simulate', 'zipf:requests=400000', ...rack, '--warmup', '50%'];
  const [{ service, serviceUncached }] = (await p4squidJson([...words, '--rate', '1e9'])).results;
  expect(service.capacity).toBeGreaterThan(5 * serviceUncached.capacity);
  expect(service.latencyMs.p99).toBeLessThan(serviceUncached.latencyMs.p99);
  expect(await p4squid(words)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/both --rate/),
  });
});
