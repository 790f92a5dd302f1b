import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { addressOf, bindUdp } from '../../common/udp.js';
import { replyOf, backendOver, gatewayTo } from '../support/backends.js';
import { CacheClient } from '../../kv/index.js';
import { openStore } from '../../kv/stores/open.js';
import { deployed } from '../support/deployments.js';
import { scratch } from '../support/files.js';
import { converse, dial } from '../support/memcached.js';
import { eventually } from '../support/tools.js';

/** A backend behind a network that the test can make hold requests, or lose replies. */
async function network() {
  const store = await openStore('memory:');
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => socket.close());
  const net = {
    address: String(addressOf(socket).port),
    holds: undefined,
    held: [],
    losesReplies: false,
    restart: () => (net.backend = backendOver(store)),
    release: () => Promise.all(net.held.splice(0).map((deliver) => deliver())),
    read: async (key) => (await store.get(Buffer.from(key)))?.toString(),
    async client(options = {}) {
      const client = await CacheClient.connect(net.address, options);
      onTestFinished(() => client.close());
      await client.set('session', 'open');
      return client;
    },
    async gateway(options = {}) {
      const port = await gatewayTo(net.address, options);
      await converse(port, ['delete session']);
      return port;
    },
  };
  net.restart();
  socket.on('message', (datagram, from) => {
    const send = (reply) => net.losesReplies || socket.send(reply, from.port, from.address);
    const deliver = async () => {
      const reply = await replyOf(net.backend, datagram);
      if (reply) send(reply);
    };
    if (net.holds && datagram.includes(net.holds)) net.held.push(deliver);
    else deliver();
  });
  return net;
}

it('a write that timed out is refused when it arrives', async () => {
  const net = await network();
  const [slow, other] = [await net.client({ timeoutMs: 1500 }), await net.client()];
  net.holds = 'older';
  await expect(slow.set('k', 'older')).rejects.toMatchObject({ code: 'timeout' });
  await other.set('k', 'newer');
  expect(net.held.length).toBeGreaterThan(0);
  await net.release();
  expect(await net.read('k')).toBe('newer');
});

it('one client’s writes to a key are applied in the order in which they were made', async () => {
  const net = await network();
  const client = await net.client();
  net.holds = 'older';
  const writes = [client.set('k', 'older'), client.set('k', 'newer')];
  await client.set('another key', 'goes ahead');
  net.holds = undefined;
  await Promise.all(writes);
  await net.release();
  expect(await net.read('k')).toBe('newer');
});

it('a write goes through after the client’s idea of the backend’s clock has fallen behind', async () => {
  const net = await network();
  let ahead = 2 ** 32 - 5000 - performance.now();
  net.backend = backendOver(await openStore('memory:'), { now: () => performance.now() + ahead });
  const client = await net.client({ retryMs: 60_000 });
  ahead += 3_600_000;
  expect(await client.set('k', 'v')).toBe(true);
});

const set = (value, key = 'k') => `set ${key} 0 0 ${value.length}\r\n${value}\r\n`;

it.each([
  ['a write', set('older')],
  ['a write behind others to its key', set('older') + 'append k 0 0 1\r\n!\r\n' + set('old')],
  ['a write behind a read of its key', set('older') + 'get k\r\n' + set('old')],
  ['a write behind another key’s', set('older', 'a') + set('older too', 'a') + set('old')],
  ['a quiet write', 'set k 0 0 5 noreply\r\nolder\r\n'],
  ['a large write', set('older'.repeat(1000))],
])('%s that was abandoned comes before one that the gateway reads later', async (_, abandoned) => {
  const net = await network();
  const gateway = await net.gateway({ timeoutMs: 60_000 });
  net.holds = 'older';
  const socket = await dial(gateway);
  socket.write(abandoned);
  await eventually(() => expect(net.held.length).toBeGreaterThan(0));
  await once(socket.destroy(), 'close');
  const later = converse(gateway, [set('newer') + 'delete other']);
  await eventually(async () =>
    expect(await converse(gateway, ['stats'])).toContain('delete_misses 2'),
  );
  net.holds = undefined;
  expect(await later).toBe('STORED\r\nNOT_FOUND\r\n');
  await net.release();
  expect(await converse(gateway, ['get k'])).toContain('\r\nnewer\r\n');
});

it('no write starts past its deadline, whether it was sent or still waiting', async () => {
  const net = await network();
  const [gateway, client] = [await net.gateway({ timeoutMs: 1000 }), await net.client()];
  net.holds = 'older';
  expect(await converse(gateway, [set('older') + set('older too') + 'mn'])).toMatch(
    /^(SERVER_ERROR no answer.*\r\n){2}MN/,
  );
  net.holds = undefined;
  await client.set('k', 'newer');
  await net.release();
  expect(await net.read('k')).toBe('newer');
});

it('no number of reads makes a backend take a write for an old one', async () => {
  const net = await network();
  const client = await net.client();
  // As 2^31 reads would leave it.
  const [{ window }] = client.cluster.active;
  window.readId = (window.readId + 2 ** 31 + 1000) | 0;
  await client.get('k');
  expect([await client.set('k', 'v'), await net.read('k')]).toEqual([true, 'v']);
});

it('a client that closes as soon as it has sent is still served through a loss', async () => {
  const net = await network();
  net.holds = 'lost';
  const socket = await dial(await net.gateway());
  socket.end('set a 0 0 4 noreply\r\nlost\r\nset b 0 0 1\r\nx\r\n');
  await eventually(() => expect(net.held.length).toBeGreaterThan(0));
  net.holds = undefined;
  expect(await once(socket, 'data')).toEqual(['STORED\r\n']);
  await eventually(async () => expect(await net.read('a')).toBe('lost'));
});

it('a write that is stuck holds up only its own key', async () => {
  const net = await network();
  const gateway = await net.gateway({ timeoutMs: 60_000 });
  net.holds = 'stuck';
  (await dial(gateway)).end(set('stuck', 'a') + set('behind it', 'b'));
  await eventually(async () => expect(await net.read('b')).toBe('behind it'));
  expect(await converse(gateway, ['set c 0 0 1', 'v'])).toBe('STORED\r\n');
  expect(await net.read('a')).toBeUndefined();
  net.holds = undefined;
});

it.each([
  ['add', (client) => client.set('new', 'v', { only: 'absent' }), 'new', 'v'],
  ['incr', (client) => client.incr('new', 1, { initial: 7 }), 'new', '7'],
  ['append', (client) => client.append('session', '!'), 'session', 'open!'],
  ['delete', (client) => client.delete('session'), 'session', undefined],
])('a retried %s does not take its own work for another’s', async (_, write, key, after) => {
  const net = await network();
  const client = await net.client();
  net.losesReplies = true;
  const outcome = write(client).catch((error) => error.code);
  await eventually(async () => expect(await net.read(key)).toBe(after));
  net.restart();
  net.losesReplies = false;
  expect([await outcome, await net.read(key)]).toEqual(['in-doubt', after]);
});

it('an edit that only the new backend has seen gets its plain answer', async () => {
  const net = await network();
  const client = await net.client();
  net.restart();
  // The client cannot tell a backend that started within its own round trip from an older one.
  await sleep(1000);
  const edits = [
    client.set('session', 'v', { only: 'absent' }),
    client.incr('new', 1, { initial: 7 }),
  ];
  expect(await Promise.all(edits)).toEqual([false, 7n]);
});

it('an application that times out and reconnects loses no write when the switch is killed', async () => {
  const { deployment, client } = await deployed({
    gateway: true,
    stores: [`silt:${join(scratch, 'counted')}`],
  });
  let count = 0;
  async function setNext() {
    const socket = await dial(deployment.memcached);
    const value = String(++count);
    socket.write(`set k 0 0 ${value.length}\r\n${value}\r\n`);
    const reply = await Promise.race([once(socket, 'data'), sleep(200)]);
    socket.destroy();
    return reply?.[0] === 'STORED\r\n';
  }
  await eventually(async () => expect(await setNext()).toBe(true));
  const before = count;
  process.kill(deployment.pids().switch, 'SIGKILL');
  await sleep(20);
  await eventually(async () => expect(await setNext()).toBe(true));
  expect(count).toBeGreaterThan(before + 1);
  // Behind whatever is still queued on the key.
  await converse(deployment.memcached, ['touch k 0']);
  expect(String((await client.get('k')).value)).toBe(String(count));
});
