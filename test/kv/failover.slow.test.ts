import { spawn } from 'node:child_process';
import { connect, createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { listenTcp } from '../../common/tcp.js';
import { openStore } from '../../kv/stores/open.js';
import { clientOf, opened, redisAt, server } from '../support/backends.js';
import { certificate } from '../support/certificates.js';
import { p4squid } from '../support/cli.js';
import { deployed, expectTracked } from '../support/deployments.js';
import { fileWith, scratch } from '../support/files.js';
import { describeWith, eventually, freePort, itWith } from '../support/tools.js';

async function node(flags = []) {
  const port = await freePort();
  const own = ['--dbfilename', `${port}.rdb`, '--repl-diskless-sync-delay', '0'];
  const started = await server('redis-server', port, [...own, ...flags]);
  return { ...started, redis: redisAt(started.url) };
}

const synced = ({ redis }) =>
  eventually(async () => expect(await redis.info()).toContain('master_link_status:up'));

async function replicated() {
  const primary = await node();
  const replica = await node(['--replicaof', '127.0.0.1', String(primary.port)]);
  await synced(replica);
  return [primary, replica];
}

describeWith('redis-server')('a failover', () => {
  it('behind one address is followed, by writes and by reads alone', async () => {
    let [primary, replica] = await replicated();
    const address = createServer((near) => {
      const far = connect(primary.port, '127.0.0.1');
      for (const [one, other] of [
        [near, far],
        [far, near],
      ])
        one.on('error', () => other.destroy()).pipe(other);
    });
    onTestFinished(() => void address.close());
    const { port } = await listenTcp(address, { host: '127.0.0.1', port: 0 });
    const { client } = await deployed({ stores: [`redis://127.0.0.1:${port}`] });
    for (const writes of [true, false]) {
      await expectTracked(client, primary.redis);
      [primary, replica] = [replica, primary];
      await primary.redis.replicaof('NO', 'ONE');
      // Of nothing, so that it hears of no more writes.
      await replica.redis.replicaof('127.0.0.1', await freePort());
      if (writes) await eventually(() => client.set('k', 'v'));
      await expectTracked(client, primary.redis);
    }
  });

  itWith('redis-sentinel')('by Sentinel is followed', async () => {
    const [primary, replica] = await replicated();
    const [port, dead] = [await freePort(), await freePort()];
    const config = fileWith(
      `bind 127.0.0.1\nport ${port}\nsentinel monitor main 127.0.0.1 ${primary.port} 1\n`,
    );
    const child = spawn('redis-sentinel', [config], { stdio: 'ignore', cwd: scratch });
    onTestFinished(() => void child.kill('SIGKILL'));
    const sentinel = redisAt({ port, host: '127.0.0.1', maxRetriesPerRequest: null });
    await sentinel.ping();
    const hosts = `redis+sentinel://127.0.0.1:${dead},127.0.0.1:${port}`;
    await expect(openStore(`${hosts}/other`)).rejects.toThrow('No such master');
    await expect(openStore(`redis://127.0.0.1:${port}`)).rejects.toThrow('that is a Sentinel');
    const { client } = await deployed({ stores: [`${hosts}/main/2`] });
    await expectTracked(client, redisAt(`${primary.url}/2`));

    await eventually(() => sentinel.sentinel('failover', 'main'));
    await eventually(async () => expect(await replica.redis.info()).toContain('role:master'));
    const promoted = redisAt(`${replica.url}/2`);
    await expectTracked(client, promoted);
    await client.set('k', 'v');
    expect(await promoted.get('k')).toBe('v');
  });
});

describeWith('redis-server')('a Cluster', () => {
  it('is served through a move of a slot, a new node and a failover', async () => {
    const nodes = [];
    while (nodes.length < 4) {
      const bus = String(await freePort());
      const files = ['--cluster-config-file', `${bus}.conf`, '--cluster-node-timeout', '2000'];
      const one = await node(['--cluster-enabled', 'yes', '--cluster-port', bus, ...files]);
      await one.redis.cluster('SET-CONFIG-EPOCH', nodes.length + 1);
      nodes.push({ ...one, bus, id: await one.redis.cluster('MYID') });
    }
    const [low, high, empty, standby] = nodes;
    await low.redis.cluster('ADDSLOTSRANGE', 0, 8191);
    await high.redis.cluster('ADDSLOTSRANGE', 8192, 16383);
    for (const [at, { redis }] of nodes.entries())
      for (const { port, bus } of nodes.slice(0, at))
        await redis.cluster('MEET', '127.0.0.1', port, bus);
    await eventually(() => standby.redis.cluster('REPLICATE', high.id));
    for (const { redis } of nodes)
      await eventually(async () =>
        expect(await redis.cluster('INFO')).toMatch(/state:ok[^]*known_nodes:4/),
      );

    const seeds = `127.0.0.1:${await freePort()},127.0.0.1:${low.port}`;
    const { client } = await deployed({ stores: [`redis+cluster://${seeds}`] });
    const keys = range(20).map((at) => `key${at}`);
    for (const key of keys) await client.set(key, key);
    expect(await (await opened(low.url)).get('key0')).toEqual(Buffer.from('key0'));
    await expectTracked(client, low.redis, '{b}tracked');
    await expectTracked(client, high.redis, '{a}tracked');

    const slot = await low.redis.cluster('KEYSLOT', 'b');
    await client.set('{b}n', '0');
    await empty.redis.cluster('SETSLOT', slot, 'IMPORTING', low.id);
    await low.redis.cluster('SETSLOT', slot, 'MIGRATING', empty.id);
    expect(await client.incr('{b}n')).toBe(1n);
    await low.redis.migrate('127.0.0.1', empty.port, '', 0, 5000, 'KEYS', '{b}n', '{b}tracked');
    expect(await client.incr('{b}n')).toBe(2n);
    const asking = {
      set: (...words) => Promise.all([empty.redis.asking(), empty.redis.set(...words)]),
    };
    await expectTracked(client, asking, '{b}tracked');
    for (const { redis } of [empty, low, high])
      await redis.cluster('SETSLOT', slot, 'NODE', empty.id);
    expect(await client.incr('{b}n')).toBe(3n);
    await expectTracked(client, empty.redis, '{b}tracked');

    await synced(standby);
    await high.stop();
    await standby.redis.cluster('FAILOVER', 'TAKEOVER');
    await eventually(() => client.set('{a}n', '7'));
    await expectTracked(client, standby.redis, '{a}tracked');
    expect((await client.getMany(keys)).map(({ value }) => String(value))).toEqual(keys);
    await client.flushAll();
    expect((await client.getMany(keys)).filter(({ value }) => value !== null)).toEqual([]);
  });
});

describeWith('redis-server')('Redis', () => {
  itWith('openssl')('takes a CA and a client certificate', async () => {
    const [theirs, ours] = [certificate('redis'), certificate('backend')];
    const port = await freePort();
    await server('redis-server', undefined, [
      ...['--tls-port', String(port), '--tls-ca-cert-file', ours.cert],
      ...['--tls-cert-file', theirs.cert, '--tls-key-file', theirs.key],
    ]);
    const url = `rediss://127.0.0.1:${port}`;
    const { client } = await clientOf(`${url}?ca=${theirs.cert}&cert=${ours.cert}&key=${ours.key}`);
    expect(await client.set('k', 'v')).toBe(true);
    for (const [query, cause] of [
      ['', 'self-signed'],
      [`?ca=${theirs.cert}&cert=${ours.cert}`, 'both cert and key'],
      [`?ca=${theirs.cert}&cert=${ours.cert}&key=${theirs.key}`, 'TLS with Redis failed'],
      ['?ca=absent.pem', 'cannot read absent.pem'],
    ]) {
      const error = await openStore(url + query).catch((thrown) => thrown);
      expect([error instanceof InputError, error.message]).toEqual([
        true,
        expect.stringContaining(cause),
      ]);
    }
  });

  it.each([
    [['~*', '+@all', '-ping'], 'right +ping'],
    [['~*', '&*', '+@all', '-client|tracking'], 'right +client|tracking'],
    [['~*', '&*', '+@all', 'resetpass', '>other'], 'refuses the login'],
  ])('is named as the cause when its user has only %j', async (rights, cause) => {
    const { url } = await server('redis-server', undefined, [
      '--user',
      'app',
      'on',
      '>pw',
      ...rights,
    ]);
    const store = url.replace('//', '//app:pw@');
    const outcome = await p4squid(['deploy', '--port', 0, '--store', store]);
    expect([outcome.status, outcome.stderr.split('\n')]).toEqual([
      2,
      [expect.stringContaining(cause), ''],
    ]);
  });

  it.each([
    ['redis+sentinel://127.0.0.1:1', 'name the primary'],
    ['redis+sentinel://127.0.0.1/main', 'must be HOST:PORT'],
    ['redis+cluster://127.0.0.1:1/two', 'database is a number'],
    ['redis+cluster://127.0.0.1:1?tls=yes', 'no option "tls"'],
    ['redis://127.0.0.1:1?ca=ca.pem', 'start its URL with rediss'],
  ])('refuses %s', (url, cause) => expect(openStore(url)).rejects.toThrow(cause));
});
