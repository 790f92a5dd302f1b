import { join } from 'node:path';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { run } from '../support/cli.js';
import { converse } from '../support/memcached.js';
import { describeWith, itWith, startServer } from '../support/tools.js';

const script = (name) => join(import.meta.dirname, name);
/** Django has had a Redis cache since 4.0, which is newer than Debian 12's. */
const DJANGO = process.env.P4SQUID_DJANGO_PYTHON;

describeWith('redis-server')('with its default settings', () => {
  let [redis, deployment, port] = [];
  beforeAll(async () => {
    redis = await startServer('redis-server');
    deployment = await deploy({ target: 'embedded', gateway: true, stores: [redis.url] });
    port = deployment.redis.split(':')[1];
  });
  afterAll(() => deployment.stop().then(redis.stop));

  async function withHits(use) {
    await converse(deployment.memcached, ['stats reset']);
    await use();
    expect(await converse(deployment.memcached, ['stats'])).toMatch(/switch_hits [1-9]/);
  }

  const runs = (program, file) =>
    withHits(async () =>
      expect(await run(program, [script(file), port])).toEqual({
        status: 0,
        stdout: 'ok\n',
        stderr: '',
      }),
    );

  itWith('django-admin')('redis-py runs', () => runs('/usr/bin/python3', 'redis_py.py'));
  itWith('P4SQUID_DJANGO_PYTHON')('Django’s Redis cache runs', () =>
    runs(DJANGO, 'django_redis_cache.py'),
  );
  itWith('ruby')('redis-rb runs', () => runs('ruby', 'redis_rb.rb'));
  itWith('php')('phpredis runs', () => runs('php', 'phpredis.php'));

  it.each([
    ['ioredis', () => new Redis(port), (results) => results.map(([, result]) => result)],
    [
      'node-redis',
      () => createClient({ url: `redis://127.0.0.1:${port}` }).connect(),
      (results) => results,
    ],
  ])('%s runs', (key, connect, resultsOf) =>
    withHits(async () => {
      const client = await connect();
      await client.set(key, '1');
      for (let read = 0; read < 50; read++) expect(await client.get(key)).toBe('1');
      expect(await Promise.all([client.get(key), client.incr(key), client.get(key)])).toEqual([
        '1',
        2,
        '2',
      ]);
      await client.watch(key);
      expect(resultsOf(await client.multi().incr(key).get(key).exec())).toEqual([3, '3']);
      expect([await client.del(key), await client.get(key)]).toEqual([1, null]);
      await client.quit();
    }),
  );

  itWith('redis-cli', 'redis-benchmark')('redis-cli and redis-benchmark run', () =>
    withHits(async () => {
      const { stdout } = await run('redis-cli', ['-3', '-p', port], {
        input: 'SET cli 1\nHSET h a b\nGET cli\nHGETALL h\n',
      });
      expect(stdout).toBe('OK\n1\n1\na b\n');
      const benchmark = await run('redis-benchmark', ['-p', port, '-n', 300, '--csv']);
      expect([benchmark.status, benchmark.stderr, benchmark.stdout.match(/^"/gm).length]).toEqual([
        0,
        '',
        21,
      ]);
    }),
  );
});
