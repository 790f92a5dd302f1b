import { expect, it } from 'vitest';
import { parseConfig } from '../../controlplane/controller/config.js';
import { checkDeployment, findBackend, membershipIn } from '../../deploy/config.js';
import { Membership } from '../../kv/placement/membership.js';
import { storeNameOf } from '../../kv/stores/open.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';

const backend = (host, store, more = {}) => ({
  address: `10.0.0.${host}:7300`,
  port: 2,
  store,
  ...more,
});
const FILE = {
  ...{ version: 2, pipeline: 'keep', throughSwitch: '10.0.0.1:9', placement: 'ketama' },
  switch: { address: 9559, interfaces: ['eth1', 'eth2'] },
  backends: [
    backend(2, 'memcached://a'),
    backend(3, 'memcached://b:1', { weight: 2 }),
    backend(4, 'memcached://a:11211'),
  ],
};
const CACHE = 'ketama/10.0.0.2:7300=a:11211,10.0.0.3:7300@2=b:1,10.0.0.4:7300=a:11211';

it('is checked by every part, with no connection', async () => {
  const path = fileWith(JSON.stringify(FILE));
  const parts = [['switch'], ['controller'], ['gateway'], ['backend', '--listen', '10.0.0.3:7300']];
  for (const { stdout } of await Promise.all(
    parts.map((words) => p4squid([...words, '--config', path, '--check'])),
  ))
    expect(JSON.parse(stdout)).toMatchObject({ backends: 3, cache: CACHE });
  expect(await p4squid(['gateway', '--config', path, '--cache', '1'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('leave the flag out'),
  });
});

it.each([
  [{ placement: 'mcrouter' }, 'unknown placement "mcrouter"; use rendezvous, twemproxy'],
  [{ throughSwitch: undefined }, 'throughSwitch: the backends need'],
  [{ backends: [backend(2, 'memory:')] }, 'one store has neither'],
  [{ backends: [backend(2, 'memcached://a'), backend(3)] }, 'backends.1: needs a store'],
  [{ backends: [backend(2, 'memcached://a', { port: 3 })] }, 'not among switch.interfaces'],
  [{ backends: [2, 3].map((host) => backend(host, 'memcached://127.0.0.1')) }, 'two if not'],
  [
    { backends: [2, 3].map((host) => backend(host, 'memcached://a', { name: `n${host}` })) },
    'one name if',
  ],
  [
    { backends: [2, 3].map((host) => backend(host, 'memcached://a', { weight: host })) },
    'one weight',
  ],
  [
    { backends: [2, 3].map((host) => backend(host, 'memcached://a', { http: 7305 })) },
    'cannot be on loopback',
  ],
])('refuses %j', (changes, cause) => {
  expect(() => checkDeployment(parseConfig({ ...FILE, ...changes }, 'it'))).toThrow(cause);
});

it('asks which backend is meant, where this host has none of them', () => {
  expect(() => findBackend(parseConfig(FILE, 'it'))).toThrow(
    /name one of 10.0.0.2:7300, .* --listen/,
  );
});

it('spreads a shared store’s keys evenly over its backends, whatever the placement', () => {
  for (const placement of ['rendezvous', 'ketama']) {
    const membership = Membership.parse(
      String(membershipIn(parseConfig({ ...FILE, placement }, 'it'))),
    );
    const counts = [0, 0, 0];
    for (let key = 0; key < 30_000; key++) counts[membership.ownerOf(Buffer.from(`k${key}`))]++;
    expect(counts[0] / counts[2]).toBeCloseTo(1, 1);
    expect(counts[1] / 30_000).toBeCloseTo(2 / 3, 1);
  }
});

it.each([
  ['memcached://Cache-1?shared=no', 'Cache-1:11211'],
  ['rediss://user:p%40ss@db:7000/3?ca=/etc/ca.pem', 'db:7000/3'],
  ['redis://db/0', 'db:6379'],
  ['redis://db?db=2', 'db:6379/2'],
  ['redis+sentinel://a:1,b:2/main', 'a:1+b:2/main'],
  ['silt://data', undefined],
])('names the store %s', (url, name) => expect(storeNameOf(url)).toBe(name));
