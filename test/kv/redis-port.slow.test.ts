import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { Fleet } from '../../deploy/fleet.js';
import { encodeCommand } from '../../kv/gateway/redis/resp.js';
import { serveGateway } from '../../kv/gateway/server.js';
import { Random } from '../../sketches/random.js';
import { startCluster } from '../rigs/soak/faults/cluster.js';
import { startSentinel } from '../rigs/soak/faults/sentinel.js';
import { Servers } from '../rigs/soak/servers.js';
import { server } from '../support/backends.js';
import { scratch } from '../support/files.js';
import { dial } from '../support/memcached.js';
import { redisDeployed, redisTalker } from '../support/redis.js';
import { describeWith, eventually, IS_LONG } from '../support/tools.js';
import { RedisCommands } from './redis-commands.js';

const BATCHES = Number(process.env.P4SQUID_COMMANDS ?? (IS_LONG ? 20_000 : 2000)) / 5;
const SEED = Number(process.env.P4SQUID_SEED ?? 1);

async function storeBy(start) {
  const fleet = new Fleet(undefined, () => undefined);
  onTestFinished(() => fleet.dismantle());
  const { signal } = new AbortController();
  return (await start(await Servers.open(fleet, scratch, signal), 0)).url;
}

async function expectSameReplies({ connect, hits }, tag = '') {
  const commands = new RedisCommands(SEED, tag);
  const [theirs, ours] = [await redisTalker((await server('redis-server')).port), await connect()];
  const plain = (replies) => replies.replace(/id\r\n:\d+/g, 'id');
  for (let turn = 0; turn < BATCHES; turn++) {
    const batch = commands.batch();
    const [expected, actual] = await Promise.all([theirs(...batch), ours(...batch)]);
    if (actual !== expected)
      expect(plain(actual), JSON.stringify(batch).slice(0, 2000)).toBe(plain(expected));
  }
  expect(await hits()).toBeGreaterThan(20);
}

describeWith('redis-server')('the gateway’s Redis port', () => {
  const onRedis = async (flags = [], url = (given) => given, options = {}) => {
    const redis = await server('redis-server', undefined, flags);
    const direct = await redisTalker(redis.port);
    return { redis, direct, ...(await redisDeployed(await url(redis.url, direct), options)) };
  };

  it('says what Redis says', async () =>
    expectSameReplies(await onRedis([], undefined, { backends: 2 })));

  it('shows every kind of write to a read through another gateway, at once', async () => {
    const { redis, deployment, connect, warm } = await onRedis();
    const any = { host: '127.0.0.1', port: 0 };
    const second = await serveGateway(any, deployment.cache, {
      logLevel: 'silent',
      redis: { listen: any, store: redis.url },
    });
    onTestFinished(() => second.close());
    const [reader, writer] = [await connect(), await redisTalker(second.redis.port)];
    for (const [value, ...commands] of [
      ['1', 'SET k 1'],
      ['2', ['EVAL', "redis.call('SET', 'k', '2') error('midway')", '0']],
      ['3', 'MULTI', 'INCR k', 'EXEC'],
      ['4', 'SELECT 1', 'SET k 4', 'SWAPDB 0 1', 'SELECT 0'],
      ['5', 'SET j 5', 'RENAME j k'],
    ]) {
      await writer(...commands);
      expect(await reader('GET k')).toBe(`$1\r\n${value}\r\n`);
      await warm(reader, 'k');
    }
  });

  it('keeps to a key’s expiry to the millisecond', async () => {
    const { connect, direct } = await onRedis(['--enable-debug-command', 'yes']);
    await direct('DEBUG SET-ACTIVE-EXPIRE 0');
    const talk = await connect();
    await talk('SET k v PX 150', 'GET k', 'GET k');
    await sleep(200);
    expect(await talk('GET k')).toBe('$-1\r\n');
  });

  it('gives a hit only to the backends’ user, in their database', async () => {
    const login = async (url, direct) => {
      await direct(
        'ACL SETUSER app on >right ~* &* +@all',
        'ACL SETUSER narrow on >pw ~public* +@all',
        'CONFIG SET requirepass other',
      );
      return `${url.replace('//', '//app:right@')}/3`;
    };
    const { connect, warm, direct } = await onRedis([], login);
    const owner = await connect();
    expect(await owner('AUTH app right', 'SET secret v')).toBe('+OK\r\n+OK\r\n');
    await warm(owner, 'secret');
    expect(await direct('SELECT 3', 'GET secret')).toContain('\r\nv\r\n');
    for (const [refusal, ...commands] of [
      ['NOAUTH'],
      ['NOAUTH', 'AUTH app wrong'],
      ['NOAUTH', 'AUTH app right', 'RESET'],
      ['NOPERM', 'AUTH app right', 'AUTH narrow pw'],
      ['NOPERM', 'AUTH app right', 'HELLO 3 SETNAME auth AUTH narrow pw'],
      ['NOPERM', 'AUTH app right', 'MULTI', 'AUTH narrow pw', 'EXEC'],
    ])
      expect(await (await connect())(...commands, 'GET secret')).toMatch(
        new RegExp(`\n?-${refusal}.*\r\n$`),
      );
    expect(await owner('SELECT 0', 'GET secret', 'SELECT 3')).toBe('+OK\r\n$-1\r\n+OK\r\n');
    await warm(owner, 'secret');
    await direct('ACL SETUSER app resetkeys ~p4squid:*');
    await eventually(async () => expect(await owner('GET secret')).toMatch(/^-NOPERM/), 10_000);
  });

  it('gives no hit to a new connection once Redis wants a password', async () => {
    const { connect, warm, direct } = await onRedis();
    const early = await connect();
    await early('SET k v');
    await warm(early, 'k');
    await direct('CONFIG SET requirepass late');
    expect(await (await connect())('GET k')).toMatch(/^-NOAUTH/);
  });

  it('passes on messages, blocked commands and tracking, and pops nothing for a client that has gone', async () => {
    const { connect, warm, direct } = await onRedis();
    const [listener, other, gone] = await Promise.all(range(3).map(connect));
    await other('SET k v');
    await warm(other, 'k');
    await listener('HELLO 3', 'SUBSCRIBE news', 'CLIENT TRACKING ON', 'GET k');
    const popping = listener('BLPOP list 0');
    gone.socket.write(encodeCommand(['BLPOP', 'abandoned', '0']));
    await eventually(async () =>
      expect(await direct('INFO clients')).toContain('blocked_clients:2'),
    );
    gone.socket.destroy();
    await eventually(async () =>
      expect(await direct('INFO clients')).toContain('blocked_clients:1'),
    );
    await other('PUBLISH news hello', 'SET k w', 'LPUSH list x', 'LPUSH abandoned y');
    expect(await popping).toMatch(/^>3.*hello\r\n>2.*invalidate.*\*2.*list.*x\r\n$/s);
    expect(await other('LLEN abandoned')).toBe(':1\r\n');
  });

  it('lets a script that runs away be killed', async () => {
    const { connect } = await onRedis(['--lua-time-limit', '10']);
    const [runner, killer] = [await connect(), await connect()];
    const running = once(runner.socket, 'data');
    runner.socket.write('EVAL "while true do end" 0\r\n');
    await eventually(async () => {
      killer.socket.write('SCRIPT KILL\r\n');
      expect(await once(killer.socket, 'data')).toEqual(['+OK\r\n']);
    });
    expect((await running)[0]).toContain('killed');
  });

  it('takes a long pipeline before any of its replies is read', async () => {
    const talk = await (await onRedis()).connect();
    const value = 'v'.repeat(1000);
    const commands = range(10_000).flatMap((at) => [
      ['SET', `k${at % 700}`, value],
      ['ECHO', value],
    ]);
    talk.socket.pause();
    const replies = talk(...commands, ['DEL', ...range(5000).map((at) => `k${at}`)]);
    await once(talk.socket, 'drain');
    talk.socket.resume();
    expect(await replies).toBe(`${`+OK\r\n$1000\r\n${value}\r\n`.repeat(10_000)}:700\r\n`);
  });

  it('refuses what it cannot pass on, and outlives random bytes', async () => {
    const { connect, deployment } = await onRedis([], undefined, { flush: false });
    const talk = await connect();
    expect(await talk('MONITOR', 'CLIENT REPLY OFF')).toMatch(
      /^(-ERR p4squid: the gateway cannot .*\r\n){2}$/,
    );
    expect(await talk('SET k v', 'MULTI', 'DEL k', 'FLUSHALL', 'EXEC', 'GET k')).toMatch(
      /--no-flush\r\n-EXECABORT.*\r\n\$1\r\nv/,
    );
    const [random, commands] = [new Random(SEED), new RedisCommands(SEED)];
    for (let turn = 0; turn < 150; turn++) {
      const bytes = Buffer.from(commands.batch().map(encodeCommand).join(''), 'latin1');
      for (let left = random.below(4); left > 0; left--)
        bytes[random.below(Math.min(200, bytes.length))] = random.below(128);
      await once((await dial(deployment.redis)).end(bytes).resume(), 'close');
    }
    const page = (await dial(deployment.redis)).end(
      'POST / HTTP/1.1\r\nHost: x\r\n\r\nSET from web\r\n',
    );
    await once(page.resume(), 'close');
    expect(await talk('SELECT 0', 'GET from')).toBe('+OK\r\n$-1\r\n');
  });

  it('reads from Redis while the backend is down, and refuses writes before they run', async () => {
    const { connect, deployment, warm } = await onRedis();
    const talk = await connect();
    await talk('SET k v', 'SET cold c');
    await warm(talk, 'k');
    const { backend } = deployment.pids();
    process.kill(backend, 'SIGSTOP');
    onTestFinished(() => process.kill(backend, 'SIGCONT'));
    expect(await talk('GET cold')).toBe('$1\r\nc\r\n');
    expect(await talk('SET k w', 'GET k')).toMatch(
      /^-ERR p4squid: a backend is down.*\r\n\$1\r\nv\r\n$/,
    );
  });

  it('shows a Cluster as one server', async () => {
    const running = await redisDeployed(await storeBy(startCluster));
    const talk = await running.connect();
    const keys = range(20).map((at) => `key${at}`);
    expect(
      await talk(['MSET', ...keys.flatMap((key) => [key, key])], ['EXISTS', ...keys], 'DBSIZE'),
    ).toBe('+OK\r\n:20\r\n:21\r\n');
    expect(await talk('LPUSH list x', 'MGET key1 list key2')).toBe(
      ':1\r\n*3\r\n$4\r\nkey1\r\n$-1\r\n$4\r\nkey2\r\n',
    );
    expect((await talk('KEYS key*')).match(/key\d+/g).sort()).toEqual(keys.toSorted());
    const scanned = [];
    for (let cursor = '0', reply; !reply || cursor !== '0'; cursor = reply.split('\r\n')[2])
      scanned.push(...((reply = await talk(`SCAN ${cursor} COUNT 3`)).match(/key\d+/g) ?? []));
    expect(scanned.sort()).toEqual(keys.toSorted());
    expect(await talk('MULTI', 'INCR a', 'INCR b', 'EXEC', 'RENAME a b', 'CLUSTER SLOTS')).toMatch(
      /QUEUED\r\n-CROSSSLOT.*\r\n-CROSSSLOT.*\r\n-ERR p4squid: .* one server/,
    );
    const whileSubscribed = await talk(
      ...['SUBSCRIBE news', ...keys.map((key) => `DEL ${key}`), 'FLUSHALL', 'UNSUBSCRIBE'],
    );
    expect(whileSubscribed.match(/-ERR Can't execute/g)).toHaveLength(21);
    expect(await talk(['DEL', 'list', ...keys])).toBe(':21\r\n');
    await expectSameReplies(running, '{t}');
  });

  it('follows a Sentinel to the new primary', async () => {
    const url = await storeBy(startSentinel);
    const { connect, warm } = await redisDeployed(url);
    const before = await connect();
    await before('SET k v', 'WAIT 1 0');
    const closed = once(before.socket, 'close');
    const [, sentinel, name] = /\/\/([^/]+)\/(\w+)/.exec(url);
    await eventually(async () =>
      expect(await (await redisTalker(sentinel))(`SENTINEL FAILOVER ${name}`)).toBe('+OK\r\n'),
    );
    await closed;
    const after = await connect();
    await eventually(async () =>
      expect(await after('APPEND k 2', 'GET k')).toMatch(/\r\nv2+\r\n$/),
    );
    await warm(after, 'k');
  });
});
