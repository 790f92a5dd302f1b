import { once } from 'node:events';
import { get } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { DatagramSocket } from '../../common/datagrams/socket.js';
import { bindUdp } from '../../common/udp.js';
import { parseConfig } from '../../controlplane/controller/config.js';
import { loadBlueprint, startController } from '../../controlplane/controller/start.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { serveBackend } from '../../kv/backend/server.js';
import { CacheClient } from '../../kv/index.js';
import { openStore } from '../../kv/stores/open.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { decodePacketIn } from '../../p4/probes.js';
import { startEmbeddedSwitch } from '../../switches/embedded/embedded-switch.js';
import { backendOver } from '../support/backends.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';

const ANY = { host: '127.0.0.1', port: 0 };
const CONFIG = {
  version: 1,
  switch: { address: '127.0.0.1:9559' },
  size: 64,
  ports: [1, 2],
  routes: [{ prefix: '0.0.0.0/0', port: 1 }],
  backends: [{ address: '10.0.0.2:7300', port: 2 }],
  http: 0,
};

async function network() {
  const socket = new DatagramSocket(await bindUdp(ANY), undefined, expect.unreachable);
  onTestFinished(serveBackend(socket, backendOver(await openStore('synthetic:'))));
  const running = await startEmbeddedSwitch(
    [{ front: ANY, backend: socket.address }],
    ANY,
    expect.unreachable,
  );
  const client = await CacheClient.connect(String(running.fronts[0].port));
  onTestFinished(() => {
    client.close();
    running.close();
  });
  async function control(changes = {}, awaited = 'primary') {
    const config = parseConfig(
      { ...CONFIG, switch: { address: running.p4runtime.port }, ...changes },
      'test',
    );
    const started = await startController(await loadBlueprint(config), 'silent');
    onTestFinished(() => started.close());
    await once(started.controller, awaited);
    return started;
  }
  /** Another controller, which outbids ours while it works. */
  async function asOther(work) {
    const other = new P4RuntimeClient({
      address: `127.0.0.1:${running.p4runtime.port}`,
      electionId: 9n,
    });
    await other.whenPrimary();
    other.useP4Info(await other.readP4Info());
    return work(other).finally(() => other.close());
  }
  return { control, asOther, source: async (key) => (await client.get(key)).servedBy };
}

it('keeps the warm cache over a restart, and empties it for a new size', async () => {
  const { control, source } = await network();
  const first = await control();
  await source('k');
  first.close();
  const second = await control({ routes: [{ prefix: '10.0.0.0/8', port: 1 }] });
  expect(await source('k')).toBe('switch');
  second.close();
  await control({ size: 128 });
  expect([await source('k'), await source('k')]).toEqual(['backend', 'switch']);
});

it('deletes the groups of its earlier config, and nobody else’s groups or sessions', async () => {
  const { control, asOther } = await network();
  (await control({ ports: [1, 2, 3] })).close();
  const theirs = [
    { multicastGroup: 32769, ports: [1] },
    { cloneSession: 7, ports: [1] },
  ];
  await asOther((other) => other.write(theirs.map((entity) => ({ type: 'INSERT', entity }))));
  (await control()).close();
  const ids = async (collection) =>
    (await asOther((other) => other.read(collection)))
      .map((entity) => entity.multicastGroup ?? entity.cloneSession)
      .sort((a, b) => a - b);
  expect([await ids('multicastGroups'), await ids('cloneSessions')]).toEqual([
    [2, 3, 32769],
    [1, 7],
  ]);
});

it('leaves a pipeline and its routes alone if told to, and still empties it for a new size', async () => {
  const { control, asOther, source } = await network();
  (await control()).close();
  const foreign = () =>
    asOther(async (other) => [await other.readCookie(), await other.read({ table: 'ip_routes' })]);
  const before = await foreign();
  const join = async (size) =>
    (await control({ pipeline: 'keep', ports: [], routes: [], size })).close();
  await join(4);
  await source('k');
  await join(4);
  expect(await source('k')).toBe('switch');
  await join(64);
  await source('other');
  await join(4);
  expect([await source('k'), await source('k')]).toEqual(['backend', 'switch']);
  expect(await foreign()).toEqual(before);
});

it('takes no stranger’s packet-in for a call for a round', () => {
  for (const frame of [Buffer.alloc(0), Buffer.alloc(64), Buffer.alloc(1500, 0xff)])
    expect(decodePacketIn(frame, DEFAULT_BUILD)).toBeUndefined();
});

it('has a standby take over, and run rounds', async () => {
  const { control, source } = await network();
  const primary = await control({ electionId: 2 });
  const { controller: standby } = await control({ electionId: 1 }, 'standby');
  await source('k');
  primary.close();
  await once(standby, 'round');
  expect(await source('k')).toBe('switch');
});

it('serves metrics and the slots, but not to another site', async () => {
  const { control, source } = await network();
  const { http } = await control();
  for (const key of ['k', 'k', 'k']) await source(key);
  const metrics = await (await fetch(`http://127.0.0.1:${http.port}/metrics`)).text();
  expect(metrics).toContain('p4squid_switch_events_total{event="hits"} 2\n');
  expect(metrics).toContain('p4squid_primary 1\n');
  const { stdout } = await p4squid(['slots', '--controller', http.port]);
  expect(stdout.trimEnd().split('\n')).toEqual([
    expect.any(String),
    expect.stringContaining('"k" = 0x6b00000000'),
  ]);
  const [response] = await once(
    get({ ...http, path: '/slots', headers: { host: 'rebound.example' } }),
    'response',
  );
  expect(response.resume().statusCode).toBe(403);
});

it.each([
  [{ version: 3 }, 'reads versions 1 and 2'],
  [{ sise: 4 }, 'sise'],
  [{ size: '1m' }, 'holds 4 to 262144 slots'],
  [{ c: 1 }, 'c: it must be from 0.5 to'],
  [{ c: 0.9 }, 'this build has the ghost rule; compile one with --rule paper'],
  [{ ports: [1, 255] }, 'ports.1: is the CPU port'],
  [{ routes: [{ prefix: '10.0.0.1/8', port: 1 }] }, 'routes.0.prefix: 10.0.0.1/8 has bits set'],
  [
    { backends: [{ address: '10.0.0.2:7300', port: 9 }] },
    'backends.0: its port is not among ports',
  ],
  [{ backends: [{ address: 'db:7300', port: 2 }] }, 'not an IPv4 address'],
  [{ pipeline: 'keep' }, 'ports.0: is for our own forwarding'],
  [{ ports: [2], routes: [] }, 'ports: needs at least two'],
  [{ program: 'nowhere' }, 'no such file'],
])('names the fault in a config with %j', async (changes, message) => {
  const config = fileWith(JSON.stringify({ ...CONFIG, ...changes }));
  expect(await p4squid(['controller', '--check', '--config', config])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
