import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { range } from '../../common/arrays.js';
import { clientOf, gatewayOn, redisAt, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith, eventually } from '../support/tools.js';

const inSeconds = (seconds) => Math.round(Date.now() / 1000) + seconds;

async function read(client, key) {
  const { value, servedBy } = await client.get(key);
  return `${servedBy} ${value}`;
}

const becomes = (client, key, reading, timeout = 10_000) =>
  eventually(async () => expect(await read(client, key)).toMatch(reading), timeout);

/** Another program's own commands, on a connection of its own. */
const DIRECT = {
  'redis-server'({ url }) {
    const redis = redisAt(url);
    return {
      get: (key) => redis.get(key),
      set: (key, value, seconds) => redis.set(key, value, ...(seconds ? ['EX', seconds] : [])),
      delete: (key) => redis.del(key),
      incr: (key) => redis.incr(key),
      ttl: (key) => redis.ttl(key),
    };
  },
  async memcached({ port }) {
    const socket = (await dial(port)).setNoDelay();
    onTestFinished(() => socket.destroy());
    async function say(line) {
      socket.write(`${line}\r\n`);
      return (await once(socket, 'data'))[0];
    }
    return {
      get: async (key) => /\n(.*)\r/.exec(await say(`get ${key}`))?.[1] ?? null,
      set: (key, value, seconds = 0) => say(`set ${key} 0 ${seconds} ${value.length}\r\n${value}`),
      delete: (key) => say(`delete ${key}`),
      incr: async (key) => Number(await say(`incr ${key} 1`)),
      ttl: async (key) => Number(/t(-?\d+)/.exec(await say(`mg ${key} t`))[1]),
    };
  },
};

for (const [program, connect] of Object.entries(DIRECT)) {
  describeWith(program)(`sharing ${program}`, () => {
    async function shared() {
      const store = await server(program);
      return { store, direct: await connect(store), ...(await clientOf(store.url)) };
    }

    it('leaves another program’s counter a counter', async () => {
      const { client, direct } = await shared();
      await direct.set('n', '41');
      expect(String((await client.gat('n', inSeconds(100))).value)).toBe('41');
      expect([await direct.incr('n'), await direct.ttl('n')]).toEqual([
        42,
        expect.closeTo(100, -1),
      ]);
      await client.decr('n', 33);
      expect(await direct.incr('n')).toBe(10);
    });

    it('undoes no write that races with an edit', async () => {
      const { client, direct } = await shared();
      for (const round of range(300)) {
        await direct.set('k', 'old');
        const edit = round % 4 < 2 ? client.gat('k', inSeconds(100)) : client.append('k', '');
        for (let waits = round % 5; waits > 0; waits--) await direct.get('other');
        await Promise.all([edit, round % 2 ? direct.set('k', 'new') : direct.delete('k')]);
        expect(await direct.get('k')).toBe(round % 2 ? 'new' : null);
      }
    });

    it('loses no increment, and is not starved, beside programs that never rest', async () => {
      const { client, direct, store } = await shared();
      await direct.set('n', '0');
      let [count, isRunning] = [0, true];
      const rivals = range(8).map(async () => {
        for (const rival = await connect(store); isRunning; count++) await rival.incr('n');
      });
      for (let round = 0; round < 100; round++) await client.incr('n');
      isRunning = false;
      await Promise.all(rivals);
      expect(Number(await direct.get('n'))).toBe(count + 100);
    });

    it('never shows a new key with a value that nobody wrote', async () => {
      const { client, direct } = await shared();
      const seen = new Set();
      for (const key of range(100).map(String)) {
        const writing = client.set(key, 'v');
        for (let value; value !== 'v';) seen.add((value = await direct.get(key)));
        await writing;
      }
      expect([...seen].filter((value) => value !== null)).toEqual(['v']);
    });

    it('is atomic across two deployments', async () => {
      const { client, direct, store } = await shared();
      const both = [client, (await clientOf(store.url)).client];
      await eventually(() => client.set('n', '0'));
      await Promise.all(
        both.map(async (one) => {
          for (let round = 0; round < 500; round++) await one.incr('n');
        }),
      );
      expect(await direct.get('n')).toBe('1000');
      for (const key of range(200).map(String)) {
        const adds = await Promise.all(both.map((one) => one.set(key, 'v', { only: 'absent' })));
        const reads = await Promise.all(both.map((one) => one.gets(key)));
        const swaps = await Promise.all(both.map((one, at) => one.cas(key, 'w', reads[at].cas)));
        expect([adds.sort(), swaps.sort()]).toEqual([
          [false, true],
          ['changed', 'stored'],
        ]);
      }
    });

    it.each([1200, -90_000])('keeps a TTL when our clock is %d ms ahead', async (aheadMs) => {
      const { client, direct } = await shared();
      const now = Date.now.bind(Date);
      const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + aheadMs);
      onTestFinished(() => clock.mockRestore());
      await client.set('n', '0', { expiresAt: inSeconds(60) });
      await client.set('log', '', { expiresAt: inSeconds(60), flags: 1 });
      for (let round = 0; round < 100; round++)
        await Promise.all([client.incr('n'), client.append('log', 'x')]);
      for (const key of ['n', 'log']) {
        expect(await direct.ttl(key)).toBeLessThanOrEqual(61);
        expect(await direct.ttl(key)).toBeGreaterThan(30);
      }
    });
  });
}

describeWith('memcached')('memcached’s own clients', () => {
  it('see the flags, the expiry and the marks in memcached’s fields', async () => {
    const { url, port } = await server('memcached');
    const gateway = await gatewayOn(url);
    await converse(gateway, ['set a 5 600 5', 'hello', 'set b 0 0 1', 'x', 'md b I', 'get b']);
    expect(await converse(port, ['mg a f v t', 'mg b v'])).toMatch(
      /^VA 5 f5 t(59\d|600)\r\nhello\r\nVA 1 X W\r\nx\r\n$/,
    );
  });

  it('can read any value that memcached can hold', async () => {
    const { url, port } = await server('memcached');
    const { client } = await clientOf(url);
    for (let length = 2 ** 20 - 68; length < 2 ** 20 - 58; length++) {
      const value = 'x'.repeat(length);
      const fits = (await converse(port, [`set j 1 0 ${length}`, value])) === 'STORED\r\n';
      await client.set('k', value, { flags: 1 });
      expect((await converse(port, ['mg k s f'])) === `HD s${length} f1\r\n`).toBe(fits);
      expect((await client.get('k')).value.length).toBe(length);
    }
  });

  it('find no tail left behind by a 1 MiB value', async () => {
    const { url, port } = await server('memcached');
    const { client } = await clientOf(url);
    const items = async () => Number(/curr_items (\d+)/.exec(await converse(port, ['stats']))[1]);
    await client.set('k', 'small');
    const before = await items();
    const large = () => client.set('k', Buffer.alloc(2 ** 20));
    for (const [write, more] of [
      [large, 1],
      [() => client.touch('k', inSeconds(100)), 1],
      [() => client.set('k', 'small'), 0],
      [() => client.delete('k'), -1],
    ]) {
      await large();
      await write();
      expect(await items()).toBe(before + more);
    }
  });
});

describeWith('redis-server')('a copy of a key in Redis', () => {
  it('expires with it, though Redis has not come to the key', async () => {
    const { url } = await server('redis-server', undefined, ['--enable-debug-command', 'local']);
    const redis = redisAt(url);
    await redis.call('DEBUG', 'SET-ACTIVE-EXPIRE', 0);
    const { client } = await deployed({ stores: [url] });
    await eventually(async () => {
      await redis.set('k', 'v', 'EX', 2);
      await becomes(client, 'k', 'switch v', 500);
    });
    await becomes(client, 'k', 'null');
  });
});

describeWith('memcached')('a copy of a key in memcached', () => {
  it('goes when memcached restarts or is emptied, and follows its expiry', async () => {
    const first = await server('memcached');
    const { client } = await deployed({ stores: [first.url] });
    async function cached(key, seconds = 0) {
      await converse(first.port, [`set ${key} 0 ${seconds} 1`, 'v']);
      await becomes(client, key, 'switch v');
    }
    await cached('restarted');
    await first.stop();
    await server('memcached', first.port);
    await eventually(
      async () => expect(await read(client, 'restarted')).toBe('backend null'),
      10_000,
    );

    await cached('flushed');
    await eventually(async () =>
      expect(await converse(first.port, ['mg p4squid:membership'])).toBe('HD\r\n'),
    );
    await converse(first.port, ['flush_all']);
    await becomes(client, 'flushed', 'null');

    await Promise.all([cached('brief', 4), cached('extended', 4)]);
    await converse(first.port, ['delete brief', 'touch extended 0']);
    await sleep(4000);
    expect([await read(client, 'brief'), await read(client, 'extended')]).toEqual([
      'backend null',
      'backend v',
    ]);
  });

  it('lasts no longer than --max-stale, and is then made again', async () => {
    const { url, port } = await server('memcached');
    const { client } = await deployed({ stores: [url], maxStale: 0.5 });
    for (const value of ['a', 'b', 'c']) {
      for (const key of ['short', 'long'.repeat(10)]) {
        await converse(port, [`set ${key} 0 0 1`, value]);
        await becomes(client, key, `switch ${value}`);
      }
    }
  });
});
