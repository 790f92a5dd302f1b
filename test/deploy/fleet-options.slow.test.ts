import { existsSync, writeFileSync, readFileSync } from 'node:fs';
import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { range } from '../../common/arrays.js';
import { fleetPlacement } from '../../kv/placement/fleets.js';
import { backendOn, gatewayTo, server } from '../support/backends.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { fileWith, scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { eventually, freePort, itWith, TARGET_NEEDS } from '../support/tools.js';
import { launch } from './commands.js';

const expectFrom = (client, key, servedBy) =>
  eventually(async () => expect((await client.get(key)).servedBy).toBe(servedBy));

itWith('memcached')('deploy finds a fleet’s keys where they are, by twelve backends', async () => {
  const stores = await Promise.all(range(2).map(() => server('memcached')));
  const placement = fleetPlacement(
    'dalli',
    stores.map(({ port }) => ({ name: `127.0.0.1:${port}`, weight: 1 })),
  );
  const keys = range(100).map((at) => `key${at}`);
  for (const key of keys)
    await converse(stores[placement.ownerOf(Buffer.from(key))].port, [`set ${key} 0 0 1`, 'v']);
  const flags = range(12).flatMap((at) => ['--store', stores[at % 2].url]);
  const deployment = launch([
    'deploy',
    '--port',
    0,
    '--placement',
    'dalli',
    '--no-flush',
    ...flags,
  ]);
  const { memcached, cache } = await deployment.ready();
  expect((await converse(memcached, [`get ${keys.join(' ')}`])).match(/VALUE/g)).toHaveLength(100);
  expect(await p4squidJson(['get', 'key7', '--cache', cache])).toMatchObject({ value: 'v' });
  expect(deployment.output.stderr).not.toContain('Warning');
});

for (const target of ['xdp', 'bmv2'])
  itWith(...TARGET_NEEDS[target])(`${target} answers only the listed clients`, async () => {
    const { deployment, client } = await deployed({ target, size: 256 });
    const own = deployment.cache.replace(/\d+:\d+$/, '1');
    const configFor = (clients) =>
      JSON.stringify({
        ...{
          version: 2,
          switch: { address: deployment.p4runtime },
          electionId: 2,
          size: 256,
          clients,
        },
        ...{
          ports: [1, 2],
          routes: [{ prefix: own, port: 1 }],
          backends: [{ address: deployment.cache, port: 2 }],
        },
      });
    await client.set('k', 'v');
    await expectFrom(client, 'k', 'switch');
    const path = fileWith(configFor(['10.0.0.0/8']));
    const controller = launch(['controller', '--config', path]);
    await controller.ready();
    await client.set('k', 'unlisted');
    for (let read = 0; read < 5; read++)
      expect(await client.get('k')).toMatchObject({
        value: Buffer.from('unlisted'),
        servedBy: 'backend',
      });
    writeFileSync(path, configFor(['10.0.0.0/8', own]));
    process.kill(controller.pid, 'SIGHUP');
    await expectFrom(client, 'k', 'switch');
    expect(String((await client.get('k')).value)).toBe('unlisted');
  });

it('lists hot keys with their reasons, drops one, and keeps values out of slots', async () => {
  const { deployment, client } = await deployed({ gateway: true, size: 256, flush: false });
  const { memcached, gatewayHttp, http, cache } = deployment;
  await client.set('small', 'a secret');
  await client.set('long', 'v'.repeat(200));
  await expectFrom(client, 'small', 'switch');
  await converse(
    memcached,
    range(300).map((at) => (at % 3 ? 'get small' : 'get long')),
  );
  const { hot } = await p4squidJson(['hot', '--gateway', gatewayHttp]);
  expect(hot).toMatchObject([
    { key: 'small', hitShare: 1 },
    { key: 'long', hitShare: 0, reason: 'too_long' },
  ]);
  expect(hot[0].rate / hot[1].rate).toBeCloseTo(2);
  expect(await (await fetch(`http://${gatewayHttp}/metrics`)).text()).toContain(
    'p4squid_gateway_uncached_reads_total{reason="too_long"} 100',
  );

  const slots = async (...flags) =>
    (await p4squid(['slots', '--controller', http, ...flags])).stdout;
  expect(await slots()).toContain('"small" = "a secret"');
  expect(await slots('--no-values')).toMatch(/"small"\n/);
  expect(await (await fetch(`http://${http}/slots?values=no`)).text()).not.toContain('value');
  await p4squidJson(['drop', 'small', '--cache', cache]);
  expect(await client.get('small')).toMatchObject({
    value: Buffer.from('a secret'),
    servedBy: 'backend',
  });

  await expect(client.flushAll()).rejects.toThrow('--no-flush');
  expect(String((await client.get('small')).value)).toBe('a secret');
  expect(await (await fetch(`http://${http}/ready`)).json()).toEqual({ ready: true, faults: [] });
});

it('a controller with no switch is not ready, and answers to the names that it is given', async () => {
  const port = await freePort();
  const config = {
    version: 2,
    switch: { address: await freePort() },
    pipeline: 'keep',
    http: port,
    backends: [{ address: '10.0.0.2:1', port: 2 }],
  };
  const controller = launch([
    'controller',
    '--config',
    fileWith(JSON.stringify(config)),
    '--http-name',
    'Squid.example',
  ]);
  const statusAs = async (host) =>
    (
      await once(get({ host: '127.0.0.1', port, path: '/ready', headers: { host } }), 'response')
    )[0].resume().statusCode;
  await controller.until(async () => expect(await statusAs('squid.example')).toBe(503));
  expect(await statusAs('other.example')).toBe(403);
});

it('a gateway takes the place of a killed one’s Unix socket, and of nothing else', async () => {
  const [path, { port }] = [join(scratch, 'gateway.sock'), await backendOn('memory:limit=1m')];
  const start = (listen) => launch(['gateway', '--cache', port, '--listen', listen]);
  const first = start(path);
  await first.ready();
  await expect(start(path).ready()).rejects.toThrow('it is in use');
  process.kill(first.pid, 'SIGKILL');
  await first.closed;
  const second = start(path);
  expect(await second.ready()).toEqual({ memcached: path });
  expect(String(await once(connect(path).end('set k 0 0 1\r\nv\r\n'), 'data'))).toBe('STORED\r\n');
  await second.stop();
  expect(existsSync(path)).toBe(false);
  const precious = fileWith('precious');
  await expect(start(precious).ready()).rejects.toThrow('it is in use');
  expect(readFileSync(precious, 'utf8')).toBe('precious');
});

itWith('memcached')(
  'a gateway can answer a dead store’s reads as misses, and never its writes',
  async () => {
    const store = await server('memcached');
    const backend = await backendOn(store.url);
    const [strict, lenient] = [
      await gatewayTo(backend.port),
      await gatewayTo(backend.port, { failedReads: 'miss' }),
    ];
    await store.stop();
    expect(await converse(strict, ['get k'])).toMatch(/^SERVER_ERROR/);
    expect(await converse(lenient, ['get k', 'mg k v', 'delete k'])).toMatch(
      /^END\r\nEN\r\nSERVER_ERROR/,
    );
    await backend.stop();
    expect(await converse(lenient, ['get j k'])).toBe('END\r\n');
  },
);
