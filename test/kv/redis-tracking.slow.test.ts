import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { describeWith, eventually, startServer, TARGET_NEEDS } from '../support/tools.js';

const LONG = 'a key of more than sixteen bytes';

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  describeWith(
    'redis-server',
    'redis-cli',
    ...needs,
  )(`with Redis behind ${target}`, () => {
    it('drops what other programs change, and everything when the feed breaks', async () => {
      const server = await startServer('redis-server');
      const redis = new Redis(server.url).on('error', () => undefined);
      onTestFinished(async () => {
        redis.disconnect();
        await server.stop();
      });
      const { client } = await deployed({ target, stores: [server.url] });
      const read = async (key) => {
        const { value, servedBy } = await client.get(key);
        return `${servedBy} ${value}`;
      };
      const becomes = (key, reading) =>
        eventually(async () => expect(await read(key)).toMatch(reading));
      async function cached(key, ...options) {
        await redis.set(key, 'old', ...options);
        await becomes(key, 'switch old');
      }

      await Promise.all([
        cached('set'),
        cached('deleted'),
        cached(LONG),
        cached('kept'),
        cached('brief', 'PX', 1500),
      ]);
      await run('redis-cli', ['-p', server.port, 'SET', 'set', 'new']);
      await redis.del('deleted', LONG);
      await Promise.all([
        becomes('set', 'switch new'),
        becomes('deleted', 'null'),
        becomes(LONG, 'null'),
        becomes('brief', 'null'),
      ]);
      expect(await read('kept')).toBe('switch old');

      await redis.flushall();
      await becomes('kept', 'null');

      await cached('cut');
      await redis.multi().call('CLIENT', 'KILL', 'TYPE', 'normal').set('cut', 'unheard').exec();
      await becomes('cut', 'switch unheard');

      await cached('swapped');
      await redis.multi().select(1).set('swapped', 'other').select(0).swapdb(0, 1).exec();
      await becomes('swapped', 'switch other');

      // Only our own writes press on the memory, so Redis evicts within our commands.
      await cached('evicted');
      await redis.config('SET', 'maxmemory-policy', 'allkeys-lru');
      await redis.config('SET', 'maxmemory', '3mb');
      for (let count = 0; count % 500 !== 0 || (await redis.exists('evicted')); count++)
        await client.set(`filler${count}`, 'x'.repeat(1400));
      await redis.set('evicted', 'new');
      await becomes('evicted', 'new');

      await cached('frozen');
      process.kill(server.pid, 'SIGSTOP');
      await eventually(() => expect(client.get('frozen')).rejects.toMatchObject({ code: 'store' }));
    });
  });
}
