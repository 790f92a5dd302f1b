import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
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

/** Release 1's `p4squid/client`, bundled into one file. */
const old = await import(fileWith(unzipped(fixture('client-v1.js.gz')), 'client.mjs'));

async function oldClientOf({ cache }) {
  const client = await old.CacheClient.connect(cache, { timeoutMs: 30_000 });
  onTestFinished(() => client.close());
  return client;
}

async function read(client, key) {
  const { value, servedBy } = await client.get(key);
  return `${servedBy} ${value}`;
}

it('its client reads its SILT store through today’s deployment, beside today’s client', async () => {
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
        expect([await read(client, key), await read(client, key)]).toEqual([
          `backend value ${flags}`,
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

it('its client gets an error for a large value, and can overwrite it', async () => {
  const { deployment, client } = await deployed();
  const early = await oldClientOf(deployment);
  await client.set('k', Buffer.alloc(5000));
  await expect(early.get('k')).rejects.toMatchObject({ code: 'too-large' });
  await early.set('k', 'small');
  expect(await read(client, 'k')).toBe('backend small');
});

it('its config is read as it was', async () => {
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

it('its build deploys, and is kept coherent', async () => {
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
