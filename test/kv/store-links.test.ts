import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { InputError } from '../../common/errors.js';
import { openStore } from '../../kv/stores/open.js';
import { clientOf, opened, relayed, server } from '../support/backends.js';
import { converse } from '../support/memcached.js';
import { describeWith, eventually } from '../support/tools.js';

const text = async (reading) => (await reading).value?.toString() ?? null;

/** Lets bytes cross until those that match are next, and holds these. */
async function holdAt(link, pattern) {
  link.hold('toStore');
  await eventually(() => {
    if (pattern.test(link.flows.toStore.waiting.toString('latin1'))) return;
    link.release('toStore');
    link.hold('toStore');
    throw new Error('not yet');
  });
}

for (const program of ['redis-server', 'memcached']) {
  describeWith(program)(`the link to ${program}`, () => {
    it('gives no key another’s bytes, wherever a reply is cut', async () => {
      const { relay, url } = await relayed(program);
      const { client } = await clientOf(url);
      const values = { alice: 'A'.repeat(40), bob: 'B'.repeat(40) };
      for (const [key, value] of Object.entries(values)) await client.set(key, value);
      const check = async (key) => expect(await text(client.get(key))).toBe(values[key]);
      let failures = 0;
      for (let bytes = 1; bytes < 90; bytes += 8) {
        relay.links[0].cutAfter('toBackend', bytes);
        for (const key of ['alice', 'bob', 'alice', 'bob']) {
          await check(key).catch((error) => {
            if (error.code !== 'store') throw error;
            failures++;
          });
        }
        await eventually(() => check('bob'));
      }
      expect(failures).toBeGreaterThan(10);
    });

    it.each([
      ['a set', 'before', (client) => client.set('k', 'older'), 'newer'],
      ['a set of a new key', null, (client) => client.set('k', 'older'), 'newer'],
      ['an add', null, (client) => client.set('k', 'older', { only: 'absent' }), null],
      ['a set', 'before', (client) => client.set('k', 'older'), null],
      ['a delete', 'before', (client) => client.delete('k'), 'newer'],
    ])(
      'never lets %s that was held up undo a newer write (%#)',
      async (_, before, write, newer) => {
        for (const backendDies of [false, true]) {
          const { relay, url: shared } = await relayed(program);
          // Only so does memcached keep the write of a new key from outliving a delete.
          const url = program === 'memcached' && !before && !newer ? `${shared}?shared=no` : shared;
          const first = await clientOf(url);
          let { client } = first;
          if (before) await client.set('k', before);
          const [link] = relay.links;
          // The text of a value, or a deletion in Redis's protocol or memcached's.
          const holding = holdAt(link, /older|\r\nDEL\r\n|^md /m);
          const failure = write(client).catch((error) => error.code);
          await holding;
          link.dropBackendSide();
          expect(await failure).toBe('store');
          if (backendDies) {
            await first.stop();
            ({ client } = await clientOf(url));
          }
          await eventually(() => client.set('k', 'newer'));
          if (!newer) await client.delete('k');
          link.release('toStore');
          await sleep(100);
          expect(await text(client.get('k'))).toBe(newer);
        }
      },
    );

    it('is replaced when it dies without closing', async () => {
      const { relay, url } = await relayed(program);
      const { client } = await clientOf(url);
      await client.set('k', 'v');
      for (const direction of ['toStore', 'toBackend']) relay.links[0].hold(direction);
      await expect(client.get('k')).rejects.toMatchObject({ code: 'store' });
      expect(await eventually(() => text(client.get('k')), 10_000)).toBe('v');
    });
  });
}

describeWith('redis-server')('Redis', () => {
  it.each(['/99', '/zero', '?db=99'])('refuses the database %s', async (database) => {
    const { url } = await server('redis-server');
    await expect(openStore(url + database)).rejects.toThrow(InputError);
  });

  it('uses the database that it is given, on every link', async () => {
    const { direct, relay, url } = await relayed('redis-server');
    const { client } = await clientOf(`${url}/3`);
    relay.links[0].cut();
    await eventually(() => client.set('k', 'v'));
    const redis = new Redis(`${direct.url}/3`);
    onTestFinished(() => redis.disconnect());
    expect(await redis.get('k')).toBe('v');
  });

  it('goes by Redis’s expiry after PERSIST or EXPIRE', async () => {
    const { url } = await server('redis-server');
    const { client } = await clientOf(url);
    const redis = new Redis(url);
    onTestFinished(() => redis.disconnect());
    const expiresAt = Math.ceil(Date.now() / 1000) + 2;
    const keys = ['kept', 'extended', 'left'];
    for (const key of keys) await client.set(key, key, { flags: 7, expiresAt });
    await Promise.all([redis.persist('kept'), redis.expire('extended', 1000)]);
    await sleep(1000 * expiresAt - Date.now() + 50);
    expect(await Promise.all(keys.map((key) => text(client.get(key))))).toEqual([
      'kept',
      'extended',
      null,
    ]);
    expect([(await client.get('kept')).flags, await redis.exists(keys)]).toEqual([7, 2]);
  });

  it('keeps another program’s expiry on a counter, and adds no header to it', async () => {
    const { url } = await server('redis-server');
    const { client } = await clientOf(url);
    const redis = new Redis(url);
    onTestFinished(() => redis.disconnect());
    await redis.set('theirs', 41, 'EX', 1000);
    await client.incr('theirs');
    expect([await redis.get('theirs'), await redis.ttl('theirs')]).toEqual([
      '42',
      expect.closeTo(1000, -2),
    ]);
  });

  it('works for a user who may not close links, and warns of the risk', async () => {
    const rights = ['--user', 'app', 'on', '>pw', '~*', '&*', '+@all', '-@dangerous'];
    const { url } = await server('redis-server', undefined, rights);
    const { client, warnings } = await clientOf(url.replace('//', '//app:pw@'));
    expect(warnings).toEqual([expect.stringMatching('CLIENT KILL'), expect.stringMatching('INFO')]);
    expect(await client.set('k', 'v')).toBe(true);
  });
});

describeWith('memcached')('memcached', () => {
  it('keeps the flags and the expiry of items that were there before', async () => {
    const { url, port } = await server('memcached');
    const marked = '\xf5SQ\x01\0\0\0\0\0\0\0\x01';
    await converse(port, ['set theirs 42 1000 2', 'hi', 'set odd 1 0 12', marked]);
    const { client } = await clientOf(url);
    expect(await client.get('theirs')).toMatchObject({ value: Buffer.from('hi'), flags: 42 });
    expect(await client.get('odd')).toMatchObject({
      value: Buffer.from(marked, 'latin1'),
      flags: 1,
    });
    const expiresAt = (await (await opened(url)).getItem(Buffer.from('theirs'))).readUInt32BE(8);
    expect(expiresAt - Date.now() / 1000).toBeCloseTo(1000, -2);
  });

  it('tells an empty value from the placeholder that a failed write left', async () => {
    const { url, port } = await server('memcached');
    const { client } = await clientOf(url);
    await converse(port, ['mg left N5']);
    await client.set('empty', '');
    expect([await text(client.get('left')), await text(client.get('empty'))]).toEqual([null, '']);
    expect(await client.set('left', 'v', { only: 'absent' })).toBe(true);
  });

  it('works with CAS turned off, and warns of the risk', async () => {
    const { client, warnings } = await clientOf((await server('memcached', undefined, ['-C'])).url);
    expect(warnings).toEqual([expect.stringMatching('-C')]);
    expect([await client.set('k', 'v'), await client.delete('k')]).toEqual([true, true]);
  });
});

it('takes no reply from memcached that names another request', async () => {
  const liar = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .on('data', (line) =>
        socket.write(String(line).includes('probe') ? 'EN\r\n' : 'VA 1 s1 O999\r\nx\r\n'),
      ),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => liar.close());
  await once(liar, 'listening');
  const store = await opened(`memcached://127.0.0.1:${liar.address().port}`);
  await expect(store.get('k')).rejects.toThrow('answers no request');
});
