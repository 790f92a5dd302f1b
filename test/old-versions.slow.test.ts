import { randomBytes } from 'node:crypto';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { addressOf, bindUdp } from '../common/udp.js';
import { CacheClient } from '../kv/index.js';
import { gatewayTo, opened } from './support/backends.js';
import { converse } from './support/memcached.js';
import { p4squid } from './support/cli.js';
import { deployed } from './support/deployments.js';
import { fileWith, ROOT, scratch } from './support/files.js';

const fixture = (name) => join(ROOT, 'test/fixtures', name);
const unzipped = (path) => gunzipSync(readFileSync(path));

function copyOf(name) {
  const folder = join(scratch, name);
  cpSync(fixture(name), folder, { recursive: true });
  return folder;
}

/** That version's `p4squid/client`, or its backend, bundled into one file. */
const load = (name) => import(fileWith(unzipped(fixture(`${name}.js.gz`)), `${name}.mjs`));

async function oldClientOf({ cache }, version = 1) {
  const { CacheClient } = await load(`client-v${version}`);
  const client = await CacheClient.connect(cache, { timeoutMs: 30_000 });
  onTestFinished(() => client.close());
  return client;
}

async function clientOfOldBackend(version) {
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(
    await (await load(`backend-v${version}`)).serveBackend(socket, await opened('memory:'), {}),
  );
  const client = await CacheClient.connect(String(addressOf(socket).port), { timeoutMs: 30_000 });
  onTestFinished(() => client.close());
  return { client, port: addressOf(socket).port };
}

/** Every kind of call, with short and long keys, and small and large values. */
async function exercise(writer, reader) {
  for (const key of ['short', 'long'.repeat(20)]) {
    for (const value of [5, 1400, 100_000, 2 ** 20 - 1].map((bytes) => randomBytes(bytes))) {
      await writer.set(key, value, { flags: 3 });
      await writer.append(key, '!');
      const readings = await Promise.all([reader.gets(key), reader.get(key), reader.gat(key, 0)]);
      for (const { value: read, flags } of readings)
        expect([read.equals(Buffer.concat([value, Buffer.from('!')])), flags]).toEqual([true, 3]);
      expect(await writer.cas(key, '41', readings[0].cas)).toBe('stored');
    }
    expect([await reader.incr(key), await writer.delete(key)]).toEqual([42n, true]);
    expect((await reader.get(key)).value).toBeNull();
  }
}

async function read(client, key) {
  const { value, servedBy } = await client.get(key);
  return `${servedBy} ${value}`;
}

it('0.1’s client reads its SILT store through today’s deployment, beside today’s client', async () => {
  const { deployment, client } = await deployed({ stores: [`silt:${copyOf('silt-v1')}`] });
  const early = await oldClientOf(deployment);
  expect([await read(early, 'key 4'), await read(early, 'key 4')]).toEqual([
    'backend second 4',
    'switch second 4',
  ]);
  for (const [writer, reader] of [
    [early, client],
    [client, early],
  ]) {
    for (const key of ['short', 'long'.repeat(20)]) {
      for (const flags of [1, 2]) {
        await writer.set(key, `value ${flags}`, { flags, expiresAt: 2 ** 32 - 1 });
        // Only today's client has its writes refill, and each key is cached by now, if only as absent.
        expect([await read(client, key), await read(client, key)]).toEqual([
          `${writer === client ? 'switch' : 'backend'} value ${flags}`,
          `switch value ${flags}`,
        ]);
        expect(await reader.get(key)).toMatchObject({
          value: Buffer.from(`value ${flags}`),
          flags,
        });
      }
      expect(await writer.set(key, 'other', { only: 'absent' })).toBe(false);
      expect([await writer.delete(key), await read(reader, key)]).toEqual([true, 'backend null']);
    }
  }
});

it('0.1’s client gets an error for a large value, and can overwrite it', async () => {
  const { deployment, client } = await deployed();
  const early = await oldClientOf(deployment);
  await client.set('k', Buffer.alloc(5000));
  await expect(early.get('k')).rejects.toMatchObject({ code: 'too-large' });
  await early.set('k', 'small');
  expect(await read(client, 'k')).toBe('backend small');
});

it('0.1’s config is read as it was', async () => {
  const { stdout } = await p4squid([
    'controller',
    '--check',
    '--config',
    fixture('config-v1.yaml'),
  ]);
  expect(JSON.parse(stdout)).toMatchObject({
    switch: '127.0.0.1:9559',
    ways: 4,
    buckets: 16384,
    ports: [1, 2],
    backends: 1,
  });
});

it('0.1’s build deploys, and is kept coherent', async () => {
  const program = copyOf('build-v1');
  writeFileSync(join(program, 'squid.json'), unzipped(join(program, 'squid.json.gz')));
  const { deployment, client } = await deployed({ program, size: 64 });
  for (const writer of [client, await oldClientOf(deployment)]) {
    for (const [key, source] of [
      ['short', 'switch'],
      ['long'.repeat(20), 'backend'],
    ]) {
      await writer.set(key, 'new');
      expect([await read(client, key), await read(client, key)]).toEqual([
        'backend new',
        `${source} new`,
      ]);
    }
  }
});

it.each([2, 3])('0.%i’s client works beside today’s', async (version) => {
  const { deployment, client } = await deployed();
  const early = await oldClientOf(deployment, version);
  await exercise(early, client);
  await exercise(client, early);
});

it.each([2, 3])('today’s client and gateway work with 0.%i’s backend', async (version) => {
  const { client, port } = await clientOfOldBackend(version);
  await exercise(client, client);
  expect(await converse(await gatewayTo(port), ['ms brief 1 T100', 'v', 'mg brief t'])).toMatch(
    /^HD\r\nHD t(9\d|10[01])\r\n$/,
  );
  const large = 'x'.repeat(5000);
  expect(await converse(await gatewayTo(port), ['set k 0 0 5000', large, 'md k I', 'mg k v'])).toBe(
    `STORED\r\nHD\r\nVA 5000 X W\r\n${large}\r\n`,
  );
});

it('today’s client works with 0.1’s backend, and says what that cannot do', async () => {
  const { client } = await clientOfOldBackend(1);
  for (const key of ['short', 'long'.repeat(20)]) {
    const value = randomBytes(1340);
    expect([await client.set(key, value), await client.set(key, 'v', { only: 'absent' })]).toEqual([
      true,
      false,
    ]);
    expect([(await client.get(key)).value, await client.delete(key)]).toEqual([value, true]);
  }
  for (const call of [() => client.incr('n'), () => client.set('k', Buffer.alloc(5000))])
    await expect(call()).rejects.toThrow('too old');
});
