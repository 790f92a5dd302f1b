import { once } from 'node:events';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { CacheClient } from '../../kv/index.js';
import { Random } from '../../sketches/random.js';
import { redisAt, server } from '../support/backends.js';
import { captured, commandsIn } from '../support/captures.js';
import { p4squidJson, run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { fileWith, ROOT } from '../support/files.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith, eventually, itWith } from '../support/tools.js';

describeWith(
  'tcpdump',
  'root',
  'memcached',
)('a capture of memcached', () => {
  // Debian's Python has the clients that come with Django's.
  itWith('django-admin')('has what pymemcache and pylibmc did, in text and binary', async () => {
    for (const client of ['pymemcache', 'pylibmc', 'pylibmc-binary']) {
      const { port } = await server('memcached');
      const script = [join(ROOT, 'test/traces/cache-clients.py'), client, String(port)];
      let did = '';
      const path = await captured(port, async () => {
        did = (await run('/usr/bin/python3', script)).stdout;
      });
      expect(await commandsIn(path), client).toEqual(did.trim().split('\n'));
    }
  });

  it('has what our backend did, in the meta protocol', async () => {
    const { port, url } = await server('memcached');
    const path = await captured(port, async () => {
      const { client } = await deployed({ stores: [url], cache: false });
      await client.get('a');
      await converse(port, ['set a 0 0 3\r\nabc']);
      await client.get('a');
      await client.set('b', 'v'.repeat(5000));
      await client.delete('a');
    });
    const ours = (await commandsIn(path)).filter((command) => / [ab]\b/.test(command));
    // It looks at a key before it writes it.
    expect(ours).toEqual([
      'get a -',
      'set a 3',
      'get a 3',
      'get b -',
      'set b 5000',
      'get a 3',
      'delete a',
    ]);
  });

  it('gives advise the hit ratio that the same workload gets live', async () => {
    /** An application that fills its own cache. Its values lie on both sides of what a slot holds. */
    async function application(cache) {
      const random = new Random(1);
      let [reads, hits] = [0, 0];
      for (let turn = 0; turn < 15_000; turn++) {
        const n = Math.floor(3000 * random.fraction() ** 3);
        const [key, value] = [`user:${n}`, 'v'.repeat([20, 110, 120, 500][n % 4])];
        const reading = random.below(20) ? await cache.get(key) : undefined;
        if (reading) [reads, hits] = [reads + 1, hits + Number(reading.servedBy === 'switch')];
        if (!reading?.value) await cache.set(key, value, n % 8 < 4 ? 0 : 7);
      }
      return { reads, hits };
    }
    const { port } = await server('memcached');
    const path = await captured(port, async () => {
      const socket = (await dial(port)).setNoDelay();
      onTestFinished(() => socket.destroy());
      const ask = async (text) => (socket.write(text), (await once(socket, 'data'))[0]);
      await application({
        get: async (key) => ({ value: (await ask(`get ${key}\r\n`)).startsWith('VALUE') }),
        set: (key, value, flags) => ask(`set ${key} ${flags} 0 ${value.length}\r\n${value}\r\n`),
      });
    });
    const { deployment } = await deployed({ stores: [(await server('memcached')).url] });
    // A hasty retry would count as a second read.
    const client = await CacheClient.connect(deployment.cache, { retryMs: 500, timeoutMs: 30_000 });
    onTestFinished(() => client.close());
    const { reads, hits } = await application({
      get: (key) => client.get(key),
      set: (key, value, flags) => client.set(key, value, { flags }),
    });
    const advice = await p4squidJson(['advise', path]);
    expect(advice.reads).toBe(reads);
    expect(hits / reads).toBeGreaterThan(0.3);
    expect(Math.abs(advice.hitRatio - hits / reads)).toBeLessThan(0.03);
  });
});

describeWith(
  'tcpdump',
  'root',
  'redis-server',
)('a capture of Redis', () => {
  it.each([2, 3])('has what ioredis did, in RESP%i', async (protocol) => {
    const { port } = await server('redis-server');
    const [random, did] = [new Random(protocol), []];
    const anyKey = () => `key ${random.below(30)}`;
    const path = await captured(port, async () => {
      const redis = redisAt(port, '127.0.0.1', { protocol });
      const sizeOf = (value) => value?.length ?? '-';
      const commands = [
        async (key) => [`get ${key} ${sizeOf(await redis.get(key))}`],
        async (...keys) =>
          (await redis.mget(keys)).map((value, at) => `get ${keys[at]} ${sizeOf(value)}`),
        async (key) => (await redis.del(key), [`delete ${key}`]),
        async (key) => (await redis.hgetall(`h${key}`), [`get! h${key} 0`]),
        async (key) => {
          const size = [0, 1, 100, 200_000][random.below(4)];
          await redis.set(key, 'v'.repeat(size), 'EX', 100);
          return [`set ${key} ${size}`];
        },
      ];
      for (let turn = 0; turn < 40; turn++) {
        const pipeline = Array.from({ length: 1 + random.below(30) }, () =>
          commands[random.below(commands.length)](anyKey(), anyKey(), anyKey()),
        );
        did.push(...(await Promise.all(pipeline)).flat());
      }
      expect(await redis.client('INFO')).toContain(`resp=${protocol}`);
    });
    expect(await commandsIn(path)).toEqual(did);
  });
});

itWith('memcached')('memcached’s watch log has no read for the fetch before a store', async () => {
  const { port } = await server('memcached');
  const watcher = await dial(port);
  onTestFinished(() => watcher.destroy());
  let log = '';
  watcher.on('data', (text) => (log += text)).write('watch fetchers mutations\r\n');
  await eventually(() => expect(log).toContain('OK'));
  await converse(port, [
    'get a:%',
    'set a:% 0 0 5\r\nhello',
    'get a:% b',
    'set a:% 0 0 2\r\nhi',
    'get end',
  ]);
  await eventually(() => expect(log).toMatch(/key=end.*\n/));
  expect(await commandsIn(fileWith(log))).toEqual([
    'get a:% -',
    'set a:% 5',
    'get a:% 5',
    'get b -',
    'set a:% 2',
    'get end -',
  ]);
});
