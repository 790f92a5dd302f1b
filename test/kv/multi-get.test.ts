import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { parseCluster } from '../../kv/placement.js';
import { server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse } from '../support/memcached.js';
import { itWith } from '../support/tools.js';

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
