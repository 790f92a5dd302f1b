import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { CacheClient } from '../../kv/index.js';
import { Membership } from '../../kv/placement/membership.js';
import { launch } from '../deploy/commands.js';
import { redisAt, relayed, server } from '../support/backends.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith, eventually, freePort } from '../support/tools.js';

const isReady = async (address) => (await fetch(`http://${address}/ready`)).status === 200;
const readiness = (address, wanted) =>
  eventually(async () => expect(await isReady(address)).toBe(wanted));

async function metric(address, name) {
  const lines = (await (await fetch(`http://${address}/metrics`)).text()).split('\n');
  return Number(
    lines
      .find((line) => line.startsWith(`p4squid_${name} `))
      ?.split(' ')
      .at(-1),
  );
}

function logOf({ output }, part) {
  const lines = output.stderr.split('\n').filter((line) => line.includes(`"part":"${part}"`));
  return lines.map((line) => JSON.parse(line).msg);
}

function paused(pid) {
  const resume = () => void process.kill(pid, 'SIGCONT');
  process.kill(pid, 'SIGSTOP');
  onTestFinished(resume);
  return resume;
}

for (const program of ['redis-server', 'memcached']) {
  describeWith(program)(`with ${program} down at the start`, () => {
    it('deploy serves the other backend’s keys, and this one’s when it comes', async () => {
      const port = await freePort();
      const late = `${program.split('-')[0]}://127.0.0.1:${port}`;
      const run = launch(['deploy', '--port', 0, '--store', 'memory:', '--store', late]);
      const { cache, memcached, backendsHttp } = await run.ready();
      const placement = Membership.parse(cache);
      const keyOf = (backend) =>
        range(99).find((at) => placement.ownerOf(Buffer.from(`${at}`)) === backend);
      const set = (backend) => converse(memcached, [`set ${keyOf(backend)} 0 0 1`, 'v']);
      expect([await set(0), await set(1)]).toEqual([
        'STORED\r\n',
        expect.stringMatching(/^SERVER_ERROR .*cannot reach/),
      ]);
      expect(await Promise.all(backendsHttp.map(isReady))).toEqual([true, false]);
      await server(program, port);
      await readiness(backendsHttp[1], true);
      expect(await set(1)).toBe('STORED\r\n');
    });
  });
}

describeWith('redis-server')('an operator', () => {
  it('sees traffic, and a dead store once as it goes and once as it comes back', async () => {
    const store = await server('redis-server');
    const run = launch(['deploy', '--port', 0, '--store', store.url]);
    const { memcached, gatewayHttp, backendsHttp } = await run.ready();
    const both = [gatewayHttp, ...backendsHttp];
    for (const address of both) await readiness(address, true);
    await converse(memcached, ['set k 0 0 1', 'v']);
    await eventually(async () => {
      await converse(memcached, ['get k']);
      expect(await metric(gatewayHttp, 'gateway_hits_total{served_by="switch"}')).toBeGreaterThan(
        0,
      );
    });
    expect(await metric(gatewayHttp, 'gateway_write_seconds_bucket{le="+Inf"}')).toBe(1);
    expect(await metric(both[1], 'backend_read_seconds_count')).toBeGreaterThan(0);

    run.output.stderr = '';
    await store.stop();
    for (const address of both) await readiness(address, false);
    await converse(memcached, ['get a', 'get b']);
    expect(await metric(gatewayHttp, 'gateway_errors_total{cause="store"}')).toBe(2);
    expect(await metric(both[1], 'backend_errors_total{cause="store"}')).toBe(2);
    await server('redis-server', store.port);
    for (const part of ['backend', 'gateway'])
      await eventually(() => expect(logOf(run, part)).toEqual(['fault started', 'fault ended']));
    for (const address of both) await readiness(address, true);
  });
});

it('a gateway keeps to its time-out, then fails fast on a hung backend, and hits go on', async () => {
  const run = launch(['deploy', '--port', 0, '--timeout', 600_000]);
  const { cache, memcached, gatewayHttp, pids } = await run.ready();
  const hasty = await launch([
    'gateway',
    '--cache',
    cache,
    '--listen',
    0,
    '--timeout',
    300,
  ]).ready();
  await converse(memcached, ['set hot 0 0 1', 'v', 'get hot']);
  const resume = paused(pids.backend);
  expect(await converse(hasty.memcached, ['get cold'])).toMatch(
    /^SERVER_ERROR .*(in 300 ms|is down)/,
  );
  await readiness(gatewayHttp, false);
  expect(await converse(memcached, ['get cold', 'delete cold'])).toMatch(
    /^(SERVER_ERROR .* is down.*\r\n){2}$/,
  );
  await eventually(async () =>
    expect(await converse(memcached, ['get hot'])).toMatch(/^VALUE hot/),
  );
  resume();
  await readiness(gatewayHttp, true);
  expect(await converse(memcached, ['get cold'])).toBe('END\r\n');
});

describeWith('redis-server')('on SIGTERM', () => {
  const KEYS = range(100).map((at) => `key${at}`);

  it.each(['open', 'closed'])(
    'deploy lands what was sent on a connection that is %s',
    async (state) => {
      const { direct, relay, url } = await relayed('redis-server');
      const redis = redisAt(direct.url);
      await redis.mset(KEYS.flatMap((key) => [key, 'v']));
      const run = launch(['deploy', '--port', 0, '--store', url]);
      const socket = await dial((await run.ready()).memcached);
      for (const link of relay.links) link.slow('toStore', { pieceBytes: Infinity, delayMs: 50 });
      const deletes = KEYS.map((key) => `delete ${key} noreply\r\n`).join('');
      await new Promise((sent) => socket.write(deletes, sent));
      if (state === 'closed') await once(socket.destroy(), 'close');
      await run.stop();
      expect(await redis.exists(KEYS)).toBe(0);
    },
  );

  it('a backend answers the writes that it has begun', async () => {
    const { relay, url } = await relayed('redis-server');
    const run = launch(['backend', '--listen', 0, '--store', url]);
    const client = await CacheClient.connect((await run.ready()).backend);
    onTestFinished(() => client.close());
    const [link] = relay.links;
    link.slow('toBackend', { pieceBytes: Infinity, delayMs: 300 });
    const writing = client.set('k', 'v');
    await eventually(() => expect(String(link.flows.toBackend.waiting)).toContain('+OK'));
    await run.stop();
    expect(await writing).toBe(true);
  });
});
