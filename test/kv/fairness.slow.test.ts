import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { gatewayOn, relayed, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith, eventually, steady } from '../support/tools.js';

const set = (key, value) => `set ${key} 0 0 ${value.length}\r\n${value}`;
const keysIn = (reply) => [...reply.matchAll(/^VALUE (\S+)/gm)].map(([, key]) => key);

async function gateway(store = 'memory:') {
  return (await deployed({ gateway: true, stores: [store], timeout: 60_000 })).deployment;
}

it('serves all that a client sent before it waited and half-closed', async () => {
  const socket = await dial((await gateway()).memcached);
  let replies = '';
  socket.on('data', (text) => (replies += text));
  socket.write(
    range(5000)
      .map((key) => `${set(key, 'v')}\r\n`)
      .join(''),
  );
  await once(socket, 'data');
  // The client's own pause, as with nc -N.
  await sleep(60);
  await once(socket.end(), 'close');
  expect(replies).toBe('STORED\r\n'.repeat(5000));
});

it('lets a write pass among readers that connect for each request', async () => {
  // In this process, so that the readers keep its queue of connections full on any machine.
  const memcached = await gatewayOn('memory:');
  let [reads, isReading] = [0, true];
  const readers = range(64).map(async () => {
    for (; isReading; reads++) await converse(memcached, ['get k']);
  });
  const socket = await dial(memcached);
  const overtaken = [];
  while (overtaken.length < 21) {
    const before = reads;
    socket.write(`${set('mine', 'v')}\r\n`);
    await once(socket, 'data');
    overtaken.push(reads - before);
  }
  isReading = false;
  await Promise.all([socket.destroy(), ...readers]);
  // In reads and not in time. A write needs about one trip, as each of them does.
  expect(overtaken.sort((a, b) => a - b)[10]).toBeLessThan(4 * readers.length);
});

describeWith('memcached')('over memcached', () => {
  it('a client that does not read costs few reads of the store, and holds up nobody', async () => {
    const { url, port } = await server('memcached', undefined, ['-m', '512']);
    const keys = range(128).map((at) => `big:${at}`);
    for (const key of keys) await converse(port, [set(key, 'x'.repeat(1e6))]);
    const { memcached } = await gateway(url);
    const written = async () =>
      Math.floor(/bytes_written (\d+)/.exec(await converse(port, ['stats']))[1] / 1e6);
    const idler = (await dial(memcached)).pause();
    onTestFinished(() => idler.destroy());
    idler.write(`${keys.map((key) => `get ${key}\r\n`).join('')}quit\r\n`);
    expect(await converse(memcached, [set('small', 'v'), 'get small'])).toContain('VALUE small');
    expect(await steady(written)).toBeLessThan(64);
    let bytes = 0;
    for await (const text of idler) bytes += text.length;
    expect([Math.floor(bytes / 1e6), await written()]).toEqual([128, 128]);
  });

  it('a read’s retries join it while the store pauses', async () => {
    const { relay, url } = await relayed('memcached');
    const gatewayPort = await gatewayOn(url);
    await converse(gatewayPort, [set('slow', 'v')]);
    const [link] = relay.links;
    link.hold('toBackend');
    const reading = converse(gatewayPort, ['get slow']);
    // The pause itself, which is long enough for two retries.
    await sleep(300);
    const replies = String(link.flows.toBackend.waiting).match(/^VA 1 /gm) ?? [];
    link.release('toBackend');
    expect(replies.length).toBeLessThan(2);
    expect(keysIn(await reading)).toEqual(['slow']);
  });

  it('a get of 1,000 keys waits for those that are slow', async () => {
    const { url, port } = await server('memcached');
    const keys = range(1000).map(String);
    await converse(
      port,
      keys.map((key) => set(key, 'v')),
    );
    const { memcached, pids } = await gateway(url);
    await eventually(async () =>
      expect(await converse(memcached, ['get 0', 'stats'])).toMatch(/switch_hits [1-9]/),
    );
    process.kill(pids().backend, 'SIGSTOP');
    const reading = converse(memcached, [`get ${keys.join(' ')}`]);
    // The backend's slowness, short of what counts as down.
    await sleep(800);
    process.kill(pids().backend, 'SIGCONT');
    expect(keysIn(await reading)).toEqual(keys);
  });
});
