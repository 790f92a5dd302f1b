import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { isComplete } from '../../kv/backend/statistics/completeness.js';
import { Peers } from '../../kv/backend/statistics/peers.js';
import { serveStatistics } from '../../kv/backend/statistics/server.js';
import { Statistics } from '../../kv/backend/statistics/statistics.js';
import { fileWith, ROOT } from '../support/files.js';
import { eventually, freePort } from '../support/tools.js';

/** Version 0.1's `kv/statistics/`, bundled into one file that lacks only zod. */
const bundle = gunzipSync(readFileSync(join(ROOT, 'test/fixtures/statistics-v1.js.gz')));
const zod = JSON.stringify(createRequire(import.meta.url).resolve('zod'));
const RELEASES = {
  old: await import(fileWith(String(bundle).replaceAll('"zod"', zod), 'statistics.mjs')),
  new: { Peers, serveStatistics, Statistics },
};
const KEY = Buffer.from('key');

const twoAddresses = async () =>
  [await freePort(), await freePort()].map((port) => ({ host: '127.0.0.1', port }));

async function backend(release, node, addresses) {
  const { Peers, serveStatistics, Statistics } = RELEASES[release];
  const peers = new Peers(addresses);
  const statistics = new Statistics(node, peers);
  const server = await serveStatistics(statistics, peers, addresses[node], {});
  const stop = async () => {
    statistics.close();
    await server.close();
  };
  onTestFinished(stop);
  return { statistics, peers, stop };
}

it.each([
  ['new', 'new', 'new'],
  ['new', 'old', 'new'],
  ['old', 'new', 'old'],
  ['old', 'new', 'new'],
  ['new', 'new', 'old'],
])(
  'a backend that is %s, with a peer that is %s, comes back %s with its counts and its loss',
  async (before, holder, after) => {
    for (const complete of [true, false]) {
      const addresses = await twoAddresses();
      const [first, peer] = [
        await backend(before, 0, addresses),
        await backend(holder, 1, addresses),
      ];
      await peer.statistics.start(false);
      // As if it had learnt of a loss on rejoining.
      first.statistics.lostBefore = !complete;
      await first.statistics.start(false);
      for (let read = 0; read < 7; read++) first.statistics.count(KEY);
      const [held] = await eventually(async () => {
        const sums = await peer.peers.sums(1);
        expect(Math.max(...sums[0].cells)).toBe(7);
        return sums;
      });
      expect(held.versions[0].complete).toBe(holder === 'new' ? complete : undefined);
      await first.stop();
      const second = await backend(after, 0, addresses);
      expect(await second.statistics.start(true)).toBeUndefined();
      expect(await eventually(() => peer.peers.frequency(KEY))).toEqual({
        estimate: 7,
        served: [7, 0],
        complete,
      });
    }
  },
);

it.each([
  ['new', 'new', true],
  ['new', 'old', true],
  ['new', 'old', false],
  ['old', 'new', true],
])(
  'a backend that is %s is heard by a peer that is %s after its clock steps back (rejoining: %s)',
  async (release, holder, rejoin) => {
    const addresses = await twoAddresses();
    const peer = await backend(holder, 1, addresses);
    await peer.statistics.start(false);
    const now = Date.now();
    const clock = vi.spyOn(Date, 'now');
    onTestFinished(() => clock.mockRestore());
    for (const life of [1, 2, 3]) {
      clock.mockReturnValue(now - life * 3_600_000);
      const { statistics, stop } = await backend(release, 0, addresses);
      expect(await statistics.start(rejoin && life > 1)).toBeUndefined();
      for (let read = 0; read < (rejoin ? 7 : 7 * life); read++) statistics.count(KEY);
      await eventually(async () => {
        const [{ cells }] = await peer.peers.sums(1);
        expect(Math.max(...cells)).toBe(7 * life);
      });
      await stop();
    }
  },
);

it('believes the field, and reads the life only where there is none', () => {
  const versions = [
    { life: 3, complete: true },
    { life: 2, complete: false },
    { life: 3 },
    { life: 2 },
  ];
  expect(versions.map(isComplete)).toEqual([true, false, false, true]);
});
