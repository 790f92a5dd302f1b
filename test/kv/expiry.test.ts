import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { encodeItem } from '../../kv/wire/item.js';
import { openStore } from '../../kv/stores/open.js';
import { Silt } from '../../kv/stores/silt/silt.js';
import { clientOf, gatewayTo } from '../support/backends.js';
import { scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';

afterEach(() => vi.useRealTimers());

const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const passTime = (seconds) => vi.setSystemTime(1000 * inSeconds(seconds));
const item = (bytes, expiresAt) => encodeItem({ value: Buffer.alloc(bytes), flags: 0, expiresAt });

/** Returns how many writes the store took. */
async function fill(store, prefix, valueOf) {
  for (let count = 0; ; count++) {
    const refusal = await store.set(Buffer.from(prefix + count), valueOf(count)).catch(String);
    if (typeof refusal === 'string') return count;
  }
}

it.each([0, 400])(
  'a full memory store reuses all the room of expired %d-byte items, and keeps the others',
  async (bytes) => {
    const store = await openStore('memory:limit=1m');
    const [soon, later] = [inSeconds(100), inSeconds(200)];
    const held = await fill(store, 'a', (count) => item(bytes, [soon, later, 0][count % 3]));
    for (const prefix of ['b', 'c']) {
      passTime(101);
      const taken = await fill(store, prefix, () => item(bytes, 2 ** 32 - 1));
      expect(taken).toBeGreaterThan(0.3 * held);
    }
    for (let count = 2; count < held; count += 3)
      expect(await store.get(Buffer.from(`a${count}`))).toBeDefined();
  },
);

it('a set that finds the store full leaves no old value', async () => {
  const { client, port } = await clientOf('memory:limit=256k');
  const gateway = await gatewayTo(port);
  await converse(gateway, ['set k 0 0 3', 'old']);
  await fill(client, 'a', () => Buffer.alloc(200));
  expect(await converse(gateway, ['set k 0 0 999', 'x'.repeat(999), 'get k'])).toMatch(
    /^SERVER_ERROR .*\r\nEND\r\n$/,
  );
});

it('SILT drops expired items from the disk, and shows no older value in their place', async () => {
  const folder = join(scratch, 'expiring');
  const store = await Silt.open(folder, 100);
  onTestFinished(() => store.close());
  const write = async (prefix, count, value) => {
    await Promise.all(
      Array.from({ length: count }, (_, at) => store.set(Buffer.from(prefix + at), value)),
    );
    await store.settle();
  };
  const diskBytes = () =>
    readdirSync(folder).reduce((total, file) => total + statSync(join(folder, file)).size, 0);
  await write('a', 1000, Buffer.from('older'));
  await write('a', 1000, item(1000, inSeconds(100)));
  expect(diskBytes()).toBeGreaterThan(1_000_000);
  passTime(101);
  await write('b', 200, Buffer.from('x'));
  expect(String(await store.get(Buffer.from('a999')))).not.toBe('older');
  await write('c', 2000, Buffer.from('x'));
  expect(diskBytes()).toBeLessThan(100_000);
  expect(await store.get(Buffer.from('a999'))).toBeUndefined();
});
