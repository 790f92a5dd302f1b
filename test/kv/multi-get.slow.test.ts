import { once } from 'node:events';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { bindUdp } from '../../common/udp.js';
import { Membership } from '../../kv/placement/membership.js';
import { syntheticValue } from '../../kv/stores/synthetic.js';
import { BundleKind, bundleOf, unbundle } from '../../p4/bundle.js';
import { decodeMessage, encodeMessage, Op } from '../../p4/wire.js';
import { backendOn, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse } from '../support/memcached.js';
import { eventually, itWith } from '../support/tools.js';

const keysIn = (reply) => [...reply.matchAll(/^VALUE (\S+)/gm)].map(([, key]) => key);

itWith('redis-server')('a multi-key get answers the keys beside a bad one', async () => {
  const { url } = await server('redis-server');
  const redis = new Redis(url);
  onTestFinished(() => redis.disconnect());
  await Promise.all([redis.mset({ a: 1, b: 2 }), redis.rpush('list', 1)]);
  const { deployment, client } = await deployed({ gateway: true, stores: [url] });
  const say = (line) => converse(deployment.memcached, [line]);
  expect(keysIn(await say('get a list p4squid:membership b'))).toEqual(['a', 'b']);
  expect(await say('get list')).toMatch(/^SERVER_ERROR .*WRONGTYPE/);
  expect(await client.getMany(['a', 'list', 'none'])).toMatchObject([
    { value: Buffer.from('1') },
    { code: 'store' },
    { value: null },
  ]);
});

it('bundles reads for the embedded switch, and gets each key’s own answer', async () => {
  const { deployment } = await deployed({ stores: ['synthetic:'] });
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => socket.close());
  const send = (datagram) =>
    socket.send(datagram, Number(deployment.cache.split(':')[1]), '127.0.0.1');
  const [replies, sizes] = [[], []];
  socket.on('message', (datagram) => {
    sizes.push(datagram.length);
    if (decodeMessage(datagram)) replies.push(decodeMessage(datagram));
    else unbundle(datagram, (part) => replies.push(decodeMessage(part)));
  });
  const keys = Array.from({ length: 20 }, (_, at) => Buffer.from(`key ${at}`));
  for (const round of [1, 2]) {
    send(
      bundleOf(
        keys.map((key, id) => encodeMessage({ op: Op.Get, id, key })),
        BundleKind.Client,
      ),
    );
    await eventually(() => expect(replies).toHaveLength(round * keys.length));
  }
  expect(replies.slice(20).map(({ value }) => value)).toEqual(
    keys.map((key) => syntheticValue(key, 0)),
  );
  expect(sizes.at(-1)).toBe(2 + 170 * keys.length);
});

it('a backend takes no bundle of a client’s, whose writes a real switch would not see', async () => {
  const { port } = await backendOn('memory:');
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => socket.close());
  const get = (id) => encodeMessage({ op: Op.Get, id, key: Buffer.from('k') });
  for (const datagram of [
    bundleOf([], BundleKind.Client),
    bundleOf([get(1)], BundleKind.Client),
    get(2),
  ])
    socket.send(datagram, port, '127.0.0.1');
  expect(decodeMessage((await once(socket, 'message'))[0]).id).toBe(2);
});

it('a multi-key get answers the keys of the backends that are not stalled, and says that it is not whole', async () => {
  const { deployment, client } = await deployed({ gateway: true, backends: 2 });
  const keys = Array.from({ length: 200 }, (_, at) => `key${at}`);
  for (const key of keys) await client.set(key, 'v');
  const placement = Membership.parse(deployment.cache);
  const isStalled = (key) => placement.ownerOf(Buffer.from(key)) === 1;
  const cached = keys.findLast(isStalled);
  await eventually(async () => expect((await client.get(cached)).servedBy).toBe('switch'));
  process.kill(deployment.pids().backend1, 'SIGSTOP');
  onTestFinished(() => process.kill(deployment.pids().backend1, 'SIGCONT'));
  // With its backend down, a hit has 100 ms to come, which a busy machine may miss.
  await eventually(async () => {
    const reply = await converse(deployment.memcached, [`get ${keys.join(' ')}`]);
    expect(keysIn(reply)).toEqual(keys.filter((key) => !isStalled(key) || key === cached));
    expect(reply).toMatch(/\nSERVER_ERROR .* is down.*\r\n$/);
  });
});
