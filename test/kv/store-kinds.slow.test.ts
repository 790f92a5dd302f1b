import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls, createServer as createTlsServer } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { promised } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import { listenTcp } from '../../common/tcp.js';
import { openBareStore, openStore } from '../../kv/stores/open.js';
import { connect } from '../../kv/stores/redis/redis.js';
import { StoreDownError } from '../../kv/stores/store.js';
import { SupervisedStore } from '../../kv/backend/supervised-store.js';
import { Invalidator } from '../../kv/backend/invalidator.js';
import { At, Op } from '../../p4/wire.js';
import { backendOn, opened, redisAt, server } from '../support/backends.js';
import { certificate } from '../support/certificates.js';
import { deployed, expectTracked } from '../support/deployments.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith, eventually, freePort, itWith, REDISES } from '../support/tools.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

/** The manual's user, less some of its rights. */
async function manualUser(program, ...lacking) {
  const manual = readFileSync(join(ROOT, 'docs/stores.md'), 'utf8');
  const rights = /^ACL SETUSER ([^`]*)/m.exec(manual)[1].trim().split(/\s+/);
  const { url } = await server(program);
  const redis = redisAt(`${url}/1`);
  await redis.acl('SETUSER', ...rights.filter((right) => !lacking.includes(right)));
  return { redis, url: `${url.replace('//', '//p4squid:PASSWORD@')}/1` };
}

/** One node, with every slot. */
async function cluster(program, flags = []) {
  const own = ['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())];
  const file = ['--cluster-config-file', `${own[3]}.conf`];
  const started = await server(program, undefined, [...own, ...file, ...flags]);
  const redis = redisAt(started.url);
  await redis.cluster('ADDSLOTSRANGE', 0, 16383);
  await eventually(async () => expect(await redis.cluster('INFO')).toContain('state:ok'));
  return { ...started, redis };
}

async function listening(listener) {
  onTestFinished(() => void listener.close());
  return (await listenTcp(listener, ANY_PORT)).port;
}

for (const program of REDISES) {
  describeWith(program, 'redis-cli')(program, () => {
    it('needs no right that the manual does not list', async () => {
      const { url, redis } = await manualUser(program);
      const { deployment, client } = await deployed({ gateway: true, stores: [url] });
      await expectTracked(client, redis);
      const data = (verb) => [`${verb} n 0 0 1`, '1'];
      const said = await converse(deployment.memcached, [
        ...['add', 'append', 'prepend'].flatMap(data),
        ...['incr n 2', 'decr n 1', 'touch n 9', 'touch n 0', 'md n I', 'delete n', 'flush_all'],
      ]);
      expect(said).not.toContain('ERROR');
      const user = redisAt(url, { protocol: 2, disableClientInfo: true });
      expect(await user.call('COMMAND', 'GETKEYS', 'SET', 'k', 'v')).toEqual(['k']);
      expect(await redis.acl('LOG')).toEqual([]);
    });

    it('has told of every change by the time that it has caught up, on its one link', async () => {
      const { url, port } = await server(program);
      const [store, redis] = [await openBareStore(url), redisAt(url)];
      onTestFinished(() => store.close());
      const heard = [];
      store.watch({
        onChange: (key) => heard.push(String(key)),
        onFeed: (isWhole) => heard.push(isWhole),
      });
      await eventually(() => expect(heard.splice(0)).toEqual([true]));
      expect((await redis.client('LIST')).match(/^id=/gm)).toHaveLength(2);
      const news = async (change) => {
        await change();
        return promised((done) => store.catchUp(undefined, () => done(heard.splice(0))));
      };
      const keys = range(2000).map((at) => `key${at}`);
      await Promise.all(keys.map((key) => store.get(Buffer.from(key))));
      expect(await news(() => redis.mset(keys.flatMap((key) => [key, 'v'])))).toEqual(keys);
      await store.get(Buffer.from('own'));
      expect(await news(() => store.set(Buffer.from('own'), Buffer.from('v')))).toEqual(['own']);
      expect(await news(() => store.clear())).toEqual([true]);
      // The link dies with the question on it.
      const kill = ['-p', String(port), 'CLIENT', 'KILL', 'TYPE', 'normal'];
      expect(await news(() => execFileSync('redis-cli', kill))).toEqual([false]);
    });
  });
}

itWith('redis-server')(
  'with no tracking, a backend stops unless --max-stale stands in',
  async () => {
    const { url, redis } = await manualUser('redis-server', '+client|tracking');
    await expect(deployed({ stores: [url] })).rejects.toThrow(/client\|tracking.*--max-stale/);
    await expectTracked((await deployed({ stores: [url], maxStale: 0.2 })).client, redis);
  },
);

itWith('redis-server')('with no tracking, to catch up is to empty the switch', async () => {
  const { url } = await manualUser('redis-server', '+client|tracking');
  const [warnings, flushes] = [[], new Set()];
  const send = (notice) => notice[At.Op] === Op.Flush && flushes.add(notice.readUInt32BE(At.Id));
  const invalidator = new Invalidator(send, 5);
  const onWarning = (warning) => warnings.push(warning);
  const store = new SupervisedStore({ url, invalidator, onWarning, monitor: { report: () => 0 } });
  onTestFinished(() => store.close().then(() => invalidator.close()));
  await store.take(undefined);
  expect(warnings).toEqual([expect.stringContaining('--max-stale')]);
  const before = flushes.size;
  expect(await promised((done) => store.catchUp(undefined, () => done(flushes.size)))).toBe(
    before + 1,
  );
});

itWith('valkey-server-9')('a Cluster is used in the database that is named', async () => {
  const { url, redis } = await cluster('valkey-server-9', ['--cluster-databases', '4']);
  const third = redisAt(`${url}/3`);
  await redis.set('k', 'in 0');
  for (const [named, key] of [
    [`${url}/3`, 'k'],
    [`${url}?db=3&keyPrefix=app:`, 'app:k'],
    [`${url.replace('redis', 'redis+cluster')}/3`, 'k'],
  ]) {
    const store = await opened(named);
    await store.set('k', named);
    expect(await third.get(key)).toBe(named);
    await store.clear();
    expect([await redis.get('k'), await third.dbsize()]).toEqual(['in 0', 0]);
  }
  await expect(openStore(`${url}/4`)).rejects.toThrow('no such database');
  await expectTracked((await deployed({ stores: [`${url}/3`] })).client, third);
});

describeWith('openssl', 'redis-server')('TLS', () => {
  const serving = ({ cert, key }, port) => [
    ...['--tls-port', String(port), '--tls-auth-clients', 'no', '--tls-ca-cert-file', cert],
    ...['--tls-cert-file', cert, '--tls-key-file', key],
  ];

  /** As a gateway opens a connection of its own. Resolves to the name that it sent. */
  async function nameSentTo(url) {
    const { servers } = await connect(url, { writesNothing: true });
    onTestFinished(() => servers.close());
    const [{ host, port, tls }] = await servers.locate();
    const socket = connectTls({ host, port, ...tls });
    await once(socket, 'secureConnect');
    onTestFinished(() => void socket.destroy());
    return socket.servername;
  }

  /** Ends TLS for a server, and only for clients that ask for it by name. */
  function byNameOnly({ cert, key }, port) {
    const files = { cert: readFileSync(cert), key: readFileSync(key) };
    return listening(
      createTlsServer(files, (near) => {
        if (near.servername !== 'localhost') return near.destroy();
        const far = connectTcp(port, '127.0.0.1').on('error', () => near.destroy());
        near.on('error', () => far.destroy());
        near.pipe(far).pipe(near);
      }),
    );
  }

  it('names the server', async () => {
    const files = certificate('named', 'DNS:localhost');
    const port = await byNameOnly(files, (await server('redis-server')).port);
    expect(await nameSentTo(`rediss://localhost:${port}?ca=${files.cert}`)).toBe('localhost');
  });

  it('holds for the addresses that a Cluster announces', async () => {
    const [files, port] = [certificate('cluster', 'DNS:localhost'), await freePort()];
    const flags = ['--tls-cluster', 'yes', '--cluster-announce-ip', '127.0.0.1'];
    await cluster('redis-server', [...serving(files, port), ...flags]);
    for (const form of ['rediss', 'rediss+cluster']) {
      const url = `${form}://localhost:${port}?ca=${files.cert}`;
      expect(await (await opened(url)).get('k')).toBeUndefined();
      expect(await nameSentTo(url)).toBe('localhost');
      await expect(openStore(url.replace('localhost', '127.0.0.1'))).rejects.toThrow('altnames');
    }
  });

  itWith('redis-sentinel')('holds for the address that a Sentinel gives', async () => {
    const [named, numbered] = [certificate('dns', 'DNS:localhost'), certificate('ip')];
    const stranger = certificate('stranger', 'DNS:other.invalid');
    const all = [named, numbered, stranger];
    const ca = fileWith(all.map(({ cert }) => readFileSync(cert)).join(''));
    const port = await freePort();
    let config = `bind 127.0.0.1\nport ${port}\n`;
    for (const [at, files] of all.entries()) {
      const tlsPort = await freePort();
      await server('redis-server', undefined, serving(files, tlsPort));
      config += `sentinel monitor p${at} 127.0.0.1 ${tlsPort} 1\n`;
    }
    const child = spawn('redis-sentinel', [fileWith(config)], { stdio: 'ignore', cwd: scratch });
    onTestFinished(() => void child.kill('SIGKILL'));
    (await eventually(() => dial(port))).destroy();
    const hosts = `rediss+sentinel://localhost:${await byNameOnly(named, port)}`;
    for (const name of ['p0', 'p1'])
      expect(await nameSentTo(`${hosts}/${name}?ca=${ca}`)).toBe('localhost');
    await expect(openStore(`${hosts}/p2?ca=${ca}`)).rejects.toThrow('altnames');
  });
});

for (const [program, ...forms] of [
  ['redis-server', '', '/3'],
  ['memcached', ''],
]) {
  itWith(program, 'nutcracker')(`twemproxy before ${program} is named at the start`, async () => {
    const [{ url, port }, near, stats] = [
      await server(program),
      await freePort(),
      await freePort(),
    ];
    const pool = [`listen: 127.0.0.1:${near}`, `redis: ${program !== 'memcached'}`, 'servers:'];
    const config = ['pool:', ...pool, ` - 127.0.0.1:${port}:1`].join('\n  ');
    const flags = ['-c', fileWith(config), '-a', '127.0.0.1', '-s', String(stats)];
    const child = spawn('nutcracker', flags, { stdio: 'ignore' });
    onTestFinished(() => void child.kill('SIGKILL'));
    (await eventually(() => dial(near))).destroy();
    for (const form of forms) {
      const error = await backendOn(url.replace(/\d+$/, near) + form).catch((thrown) => thrown);
      expect([error instanceof InputError, error.message]).toEqual([
        true,
        expect.stringContaining('twemproxy'),
      ]);
    }
  });
}

it.each(['redis', 'memcached'])('%s is awaited behind a balancer that hangs up', async (kind) => {
  const port = await listening(createServer((socket) => socket.destroy()));
  await expect(openStore(`${kind}://127.0.0.1:${port}`)).rejects.toThrow(StoreDownError);
});

itWith('memcached')('a server that is no Redis is not awaited', async () => {
  const { port } = await server('memcached');
  await expect(openStore(`redis://127.0.0.1:${port}`)).rejects.toThrow('is not Redis');
});
