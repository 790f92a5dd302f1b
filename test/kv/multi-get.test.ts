import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { bindUdp } from '../../common/udp.js';
import { parseCluster } from '../../kv/wire/placement.js';
import { syntheticValue } from '../../kv/stores/synthetic.js';
import { isBundle, sendBundled, unbundle } from '../../p4/bundle.js';
import { decodeMessage, encodeMessage, Op } from '../../p4/wire.js';
import { server } from '../support/backends.js';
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
    if (isBundle(datagram)) unbundle(datagram, (part) => replies.push(decodeMessage(part)));
    else replies.push(decodeMessage(datagram));
  });
  const keys = Array.from({ length: 20 }, (_, at) => Buffer.from(`key ${at}`));
  for (const round of [1, 2]) {
    sendBundled(
      keys.map((key, id) => encodeMessage({ op: Op.Get, id, key })),
      send,
    );
    await eventually(() => expect(replies).toHaveLength(round * keys.length));
  }
  expect(replies.slice(20).map(({ value }) => value)).toEqual(
    keys.map((key) => syntheticValue(key, 0)),
  );
  // The misses come singly, and eight hits fill a datagram.
  expect(sizes.slice(20)).toEqual([8, 8, 4].map((hits) => 2 + 170 * hits));
});

it('a multi-key get answers the keys of the backends that are not stalled', async () => {
  const { deployment, client } = await deployed({ gateway: true, backends: 2 });
  const keys = Array.from({ length: 200 }, (_, at) => `key${at}`);
  for (const key of keys) await client.set(key, 'v');
  const { placement } = parseCluster(deployment.cache);
  const isStalled = (key) => placement.ownerOf(Buffer.from(key)) === 1;
  const cached = keys.findLast(isStalled);
  await client.get(cached);
  process.kill(deployment.pids().backend1, 'SIGSTOP');
  const reply = await converse(deployment.memcached, [`get ${keys.join(' ')}`]);
  process.kill(deployment.pids().backend1, 'SIGCONT');
  expect(keysIn(reply)).toEqual(keys.filter((key) => !isStalled(key) || key === cached));
});
