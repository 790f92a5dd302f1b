import { expect, it } from 'vitest';
import { redisAt, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { describeWith, eventually } from '../support/tools.js';

async function read(client, key) {
  const { value, servedBy } = await client.get(key);
  return `${servedBy} ${value}`;
}

const untilCached = (client, key, value) =>
  eventually(async () => expect(await read(client, key)).toBe(`switch ${value}`));

describeWith('redis-server')('on Redis', () => {
  async function start() {
    const { url, port } = await server('redis-server');
    return { ...(await deployed({ stores: [url] })), other: redisAt(port) };
  }

  it('the news of our own write leaves its refill alone, and the key is still followed', async () => {
    const { client, other } = await start();
    await untilCached(client, 'k', null);
    for (let round = 0; round < 200; round++) {
      await client.set('k', `ours ${round}`);
      expect(await read(client, 'k')).toBe(`switch ours ${round}`);
    }
    await client.delete('k');
    expect(await read(client, 'k')).toBe('switch null');
    await other.set('k', 'theirs');
    await untilCached(client, 'k', 'theirs');
  });

  it('another program’s write is never lost among ours', async () => {
    const { client, other } = await start();
    for (let round = 0; round < 300; round++) {
      await untilCached(client, 'k', await other.get('k'));
      const ours = client.set('k', `ours ${round}`);
      // It lands before our write, within its refill or after it.
      for (let trips = round % 12; trips > 0; trips--) await other.ping();
      await Promise.all([ours, other.set('k', `theirs ${round}`)]);
    }
  });
});

describeWith('memcached')('on memcached', () => {
  it.each([
    ['', undefined, 'backend'],
    ['?shared=no', undefined, 'switch'],
    ['', 60, 'switch'],
  ])('at %j with --max-stale %s, the %s says that a key is absent', async (query, maxStale, by) => {
    const { url } = await server('memcached');
    const { client } = await deployed({ stores: [url + query], maxStale });
    await client.set('k', 'old');
    await untilCached(client, 'k', 'old');
    await client.set('k', 'new');
    expect(await read(client, 'k')).toBe('switch new');
    await client.delete('k');
    expect(await read(client, 'k')).toBe(`${by} null`);
    await read(client, 'never written');
    expect(await read(client, 'never written')).toBe(`${by} null`);
  });

  it('--max-stale ends both a refill and an absence', async () => {
    const { url } = await server('memcached');
    const { client } = await deployed({ stores: [url], maxStale: 1 });
    const other = (await deployed({ stores: [url], cache: false })).client;
    await untilCached(client, 'k', null);
    await other.set('k', 'theirs');
    await untilCached(client, 'k', 'theirs');
    await client.set('k', 'ours');
    await other.delete('k');
    await untilCached(client, 'k', null);
  });
});
