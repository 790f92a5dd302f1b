import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect } from 'vitest';
import { fleetPlacement } from '../../kv/placement/fleets.js';
import { HASHES } from '../../kv/placement/hashes.js';
import { run } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { describeWith, eventually, itWith } from '../support/tools.js';

const SHAPES = [
  (n) => `${n}`,
  (n) => `user:${n}:name`,
  (n) => `${n}`.padEnd(5 + (n % 246), 'long'),
  (n) => `a{${n}}b{c}`,
  (n) => `}${n}{}{d}`,
  (n) => `${n}{open`,
  (n) => `é${n}ÿ`,
  (n) => `{鍵${n}}🦑`,
  (n) => `it's\\${n}`,
  (n) => `'${n}"`,
];
const KEYS = Array.from({ length: 1000 }, (_, n) => SHAPES[n % SHAPES.length](n));
const HAS_IPV6 = networkInterfaces().lo?.some(({ address }) => address === '::1');

const PYTHON = {
  ketama: `import pylibmc
client = pylibmc.Client([f"{s['address']}:{s['weight']}" for s in servers], behaviors={'ketama_weighted': True})`,
  pymemcache: `import pymemcache
client = pymemcache.HashClient([s['address'] for s in servers], allow_unicode_keys=True, default_noreply=False)`,
};
const RUBY = `require 'dalli'; require 'json'
servers, keys = JSON.parse(STDIN.read.force_encoding('UTF-8'))
client = Dalli::Client.new(servers.map { |s| "#{s['address']}:#{s['weight']}" }, socket_timeout: 60, failover: false)
keys.each { |key| client.set(key, 'v', 0, raw: true) }`;

const children = [];
afterAll(() => children.forEach((child) => child.kill('SIGKILL')));
const start = (program, ...args) =>
  children.push(spawn(program, args.map(String), { stdio: 'ignore' }));

/** Fails if the port is taken, so that nobody else's server is ever flushed. */
async function vacant(host, wanted = 0) {
  const probe = createServer().listen(wanted, host);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return { host, port, address: `${host.includes(':') ? `[${host}]` : host}:${port}` };
}

function say({ host, port }, lines) {
  const socket = connect(port, host);
  socket.write([...lines, 'quit', ''].join('\r\n'));
  return text(socket);
}

const hostAt = (at) => `127.${1 + (process.pid % 250)}.0.${1 + at}`;
const stores = [];

/** 25 equal servers are the fewest at which ketama's rounding shows. */
const FLEETS = {
  'three equal servers': [1, 1, 1],
  'seven unequal servers': [3, 1, 2, 7, 1, 5, 2],
  '25 equal servers': Array(25).fill(1),
};
const serversOf = (fleet) =>
  FLEETS[fleet].map((weight, at) => ({ ...stores[at], name: stores[at].address, weight }));

async function expectPlaced(spec, servers, write) {
  await Promise.all(servers.map((server) => say(server, ['flush_all'])));
  await write();
  const placement = fleetPlacement(spec, servers);
  const owners = KEYS.map((key) => placement.ownerOf(Buffer.from(key)));
  const reads = KEYS.map((key) => `get ${key}`);
  for (const [at, server] of servers.entries()) {
    const held = (await say(server, reads)).match(/(?<=^VALUE )\S+/gm) ?? [];
    expect(held, server.name).toEqual(KEYS.filter((_, key) => owners[key] === at));
  }
}

function expectFromScript(spec, fleet, program, args) {
  const servers = serversOf(fleet);
  return expectPlaced(spec, servers, async () => {
    const outcome = await run(program, args, { input: JSON.stringify([servers, KEYS]) });
    expect(outcome).toMatchObject({ status: 0 });
  });
}

function expectFromPython(spec, fleet) {
  const script = `import json, sys
servers, keys = json.load(sys.stdin.buffer)
${PYTHON[spec.split(':')[0]]}
for key in keys: client.set(key${spec.endsWith('bytes') ? '.encode()' : ''}, 'v')`;
  // Debian's own Python has Debian's packages, whichever is first on PATH.
  return expectFromScript(spec, fleet, '/usr/bin/python3', ['-c', script]);
}

async function expectFromTwemproxy(spec, fleet, settings = {}, nodeName = undefined) {
  const servers = serversOf(fleet).map((server, at) => ({
    ...server,
    name: nodeName?.(at) ?? server.name,
  }));
  const [proxy, stats] = [await vacant(hostAt(100)), await vacant(hostAt(101))];
  const lines = servers.map(
    ({ host, port, weight, name }) => `${host}:${port}:${weight}${nodeName ? ` ${name}` : ''}`,
  );
  const pool = Object.entries({ listen: proxy.address, ...settings }).map(
    ([name, value]) => `  ${name}: "${value}"`,
  );
  const config = ['pool:', ...pool, '  servers:', ...lines.map((line) => `   - "${line}"`)];
  start('nutcracker', '-c', fileWith(config.join('\n')), '-a', stats.host, '-s', stats.port);
  await eventually(() => say(proxy, []));
  const writes = KEYS.map((key) => `set ${key} 0 0 1\r\nv`);
  await expectPlaced(spec, servers, () => say(proxy, writes));
}

describeWith('memcached')('a key is where the real program put it', () => {
  beforeAll(async () => {
    for (let at = 0; at < 25; at++) {
      // Out of order, and on both sides of each program's rule for port 11211.
      const host = HAS_IPV6 && at === 5 ? '::1' : hostAt((at * 7 + 11) % 25);
      const store = await vacant(host, at % 2 ? 0 : 11211);
      start('memcached', '-l', host, '-p', store.port, '-u', 'nobody', '-t', 1);
      stores.push(store);
    }
    for (const store of stores) await eventually(() => say(store, []));
  });

  const [EQUAL, UNEQUAL] = Object.keys(FLEETS);
  const withProxy = itWith('nutcracker');
  // Debian's Django comes with its Python, as the clients do.
  const withPython = itWith('django-admin');
  for (const fleet of Object.keys(FLEETS)) {
    withProxy(`twemproxy over ${fleet}`, () => expectFromTwemproxy('twemproxy', fleet));
    withPython(`libmemcached over ${fleet}`, () => expectFromPython('ketama', fleet));
    itWith('ruby')(`Dalli over ${fleet}`, () =>
      expectFromScript('dalli', fleet, 'ruby', ['-e', RUBY]),
    );
    if (fleet !== UNEQUAL)
      withPython(`pymemcache over ${fleet}`, () => expectFromPython('pymemcache', fleet));
  }
  withPython('pymemcache with keys of bytes', () =>
    expectFromPython('pymemcache:keys=bytes', EQUAL),
  );

  for (const hash of Object.keys(HASHES))
    for (const distribution of ['ketama', 'modula']) {
      const spec = `twemproxy:hash=${hash}:distribution=${distribution}`;
      withProxy(spec, () => expectFromTwemproxy(spec, UNEQUAL, { hash, distribution }));
    }
  for (const [parameters, settings, nodeName] of [
    ['tag={}', { hash_tag: '{}' }, (at) => `server${at}`],
    ['tag=%3A%3A', { hash_tag: '::' }, undefined],
    ['distribution=modula', { distribution: 'modula' }, (at) => `node${12 - at}`],
    ['names=nodes', {}, (at) => `old${at}:11211`],
  ])
    withProxy(`twemproxy:${parameters}${nodeName ? ', with node names' : ''}`, () =>
      expectFromTwemproxy(`twemproxy:${parameters}`, UNEQUAL, settings, nodeName),
    );
});
