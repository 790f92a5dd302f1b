import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { run } from '../support/cli.js';
import { ROOT } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { itWith } from '../support/tools.js';

let deployment;
beforeAll(async () => (deployment = await deploy({ target: 'embedded', gateway: true })));
afterAll(() => deployment.stop());

const script = (name) => join(ROOT, 'test/applications', name);

/** Runs `use`, and expects the switch to have answered some of its reads. */
async function withHits(use) {
  await converse(deployment.memcached, ['stats reset']);
  await use();
  expect(await converse(deployment.memcached, ['stats'])).toMatch(/switch_hits [1-9]/);
}

for (const protocol of ['-a', '-b']) {
  itWith('memccapable')(`passes memccapable ${protocol}`, async () => {
    const [host, port] = deployment.memcached.split(':');
    const { status, stdout } = await run('memccapable', [
      '-h',
      host,
      '-p',
      port,
      '-t',
      30,
      protocol,
    ]);
    expect([status, stdout.match(/\[pass\]/g)?.length], stdout).toEqual([0, 27]);
  });
}

for (const backend of ['PyMemcacheCache', 'PyLibMCCache']) {
  // Debian's own Python has Debian's packages, whichever is first on PATH.
  itWith('django-admin')(`runs Django’s cache on ${backend}`, () =>
    withHits(async () => {
      const outcome = await run('/usr/bin/python3', [
        script('django_cache.py'),
        backend,
        deployment.memcached,
      ]);
      expect(outcome).toEqual({ status: 0, stdout: 'ok\n', stderr: '' });
    }),
  );
}

itWith('ruby')('runs Dalli', () =>
  withHits(async () => {
    const outcome = await run('ruby', [script('dalli.rb'), deployment.memcached]);
    expect(outcome).toEqual({ status: 0, stdout: 'ok\n', stderr: '' });
  }),
);

itWith('php')('keeps PHP’s sessions, and their locks', async () => {
  const request = async (action) => {
    const { stdout, stderr } = await run('php', [
      script('sessions.php'),
      deployment.memcached,
      action,
    ]);
    return stdout + stderr;
  };
  expect((await Promise.all(['visit', 'visit', 'visit'].map(request))).sort()).toEqual([
    '1',
    '2',
    '3',
  ]);
  const later = [];
  for (const action of ['look', 'shop', 'visit', 'leave', 'look'])
    later.push(await request(action));
  expect(later).toEqual(['3', '3', '4', '4', '0']);
});
