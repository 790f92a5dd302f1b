import { join } from 'node:path';
import { expect, it } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { idealLoads } from '../../experiments/balance.js';
import { BATCH_REQUESTS } from '../../kv/backend/statistics/statistics.js';
import { CacheClient } from '../../kv/index.js';
import { Membership } from '../../kv/placement/membership.js';
import { planCluster, simulate } from '../../simulator/index.js';
import { loadBoundAt } from '../../sketches/load-bound.js';
import { p4squidJson } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { scratch } from '../support/files.js';
import { eventually, itWith, TARGET_NEEDS } from '../support/tools.js';

const KEYS = Array.from({ length: 500 }, (_, key) => Buffer.from(`key ${key}`));

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  const isLong = target !== 'embedded';
  itWith(...needs, ...(isLong ? ['P4SQUID_SLOW'] : []))(
    `on ${target}, the cache cuts the busiest of four backends’ share`,
    async () => {
      const flags = ['--target', target, '--backends', 4, '--size', 256];
      const { load, wrongValues } = await p4squidJson([
        'replay',
        'zipf:1.4,keys=50000,requests=20000,writes=0.002',
        ...flags,
      ]);
      const busiest = (counts) => Math.max(...counts) / counts.reduce((a, b) => a + b);
      expect(wrongValues).toBe(0);
      expect(busiest(load.offered)).toBeGreaterThan(0.38);
      expect(busiest(load.served)).toBeLessThan(0.3);
    },
  );
}

it('gives a killed backend its counts back, and says so when too many die to do that', async () => {
  const { deployment, client } = await deployed({ backends: 4 });
  const frequency = () => p4squidJson(['frequency', 'long', '--stats', deployment.backendsHttp[0]]);
  async function restart(...names) {
    const killed = names.map((name) => deployment.pids()[name]);
    for (const pid of killed) process.kill(pid, 'SIGKILL');
    await eventually(() =>
      expect(
        names.filter((name, at) => (deployment.pids()[name] ?? killed[at]) === killed[at]),
      ).toEqual([]),
    );
    return eventually(frequency);
  }
  // This value is too long to be cached, so each read reaches its backend.
  await client.set('long', 'v'.repeat(200));
  const read = (count) =>
    Promise.all(
      Array.from({ length: 20 }, async () => {
        for (let sent = 0; sent < count / 20; sent++)
          await client.get(sent % 2 ? 'long' : KEYS[sent]);
      }),
    );
  const owner = Membership.ofWeights([1, 1, 1, 1]).ownerOf(Buffer.from('long'));

  for (const victim of [owner, (owner + 1) % 4, owner]) {
    await read(10_000);
    const before = await frequency();
    const after = await restart(`backend${victim}`);
    expect(before.estimate).toBeGreaterThanOrEqual(5000);
    expect(after.complete).toBe(true);
    for (const lost of [
      before.estimate - after.estimate,
      before.served[victim] - after.served[victim],
    ]) {
      expect(lost).toBeGreaterThanOrEqual(0);
      expect(lost).toBeLessThanOrEqual(BATCH_REQUESTS);
    }
  }
  expect((await restart('backend0', 'backend2')).complete).toBe(false);
});

it('plans a bound that the ideal cache stays under', async () => {
  const { cacheSize, maxLoad } = planCluster({ backends: 85 });
  for (const seed of [1, 2, 3]) {
    const options = { policies: ['perfect'], sizes: [cacheSize], backends: 85, seed, jobs: 1 };
    const [{ load }] = (await simulate('adversary:backends=85,requests=2000000', options)).results;
    expect(load.maxLoad).toBeLessThan(maxLoad);
    expect(load.maxLoadUncached).toBeGreaterThan(load.maxLoad);
  }
  expect(Math.max(...idealLoads(10_000, 100, 1000, 100))).toBeLessThan(
    loadBoundAt(10_000, 100, 1000),
  );
});

it('refuses a client with another list of backends, and stores filled under other weights', async () => {
  const stores = [0, 1].map((at) => `silt:${join(scratch, `shard${at}`)}`);
  const { deployment, client } = await deployed({ stores });
  await Promise.all(KEYS.slice(0, 20).map((key) => client.set(key, key)));
  const confused = await CacheClient.connect(deployment.cache.split(',').reverse().join());
  await expect(confused.set(KEYS[0], 'misplaced')).rejects.toThrow(
    'must list every backend, in order',
  );
  confused.close();
  await deployment.stop();

  for (const change of [
    { stores, weights: [1, 3] },
    { stores: stores.toReversed() },
    { stores: [stores[0]] },
  ]) {
    await expect(deploy({ target: 'embedded', ...change })).rejects.toThrow(
      /was filled as "backend \d of weights 1,1"/,
    );
  }
  const again = await deployed({ stores });
  expect((await again.client.get(KEYS[7])).value).toEqual(KEYS[7]);
  await again.deployment.stop();
  await deployed({ stores, weights: [1, 3], keysMoved: true });
});
