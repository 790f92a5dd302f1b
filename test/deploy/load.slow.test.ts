import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { loadKey } from '../../experiments/load/keys.js';
import { Versions } from '../../experiments/load/versions.js';
import { BIN, p4squid, p4squidJson, run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { eventually, freePort, itWith, startServer } from '../support/tools.js';

const TRACE = 'zipf:keys=100,requests=3000,writes=0.02';
const SOUND = { requests: 3000, errors: 0, wrongValues: 0, absent: 0 };

it('measures a cache by its own protocol and through its gateway, and one with --no-cache', async () => {
  const { deployment } = await deployed({ size: 1024, gateway: true });
  for (const at of [
    ['--cache', deployment.cache],
    ['--memcached', deployment.memcached],
  ]) {
    const result = await p4squidJson(['load', TRACE, ...at]);
    expect(result).toMatchObject(SOUND);
    expect(result.switchHitRatio).toBeGreaterThan(0.6);
  }
  const { cache } = (await deployed({ cache: false, stores: ['synthetic:rate=300'] })).deployment;
  const limited = await p4squidJson(['load', TRACE, '--cache', cache, '--seconds', 1]);
  expect(limited).toMatchObject({ errors: 0, switchHitRatio: 0 });
  expect(limited.throughput).toBeGreaterThan(0);
  expect(limited.throughput).toBeLessThanOrEqual(301);
});

itWith('memcached', 'memccat')(
  'counts a pause of the server against every request that was due',
  async () => {
    const { port, pid, stop } = await startServer('memcached');
    onTestFinished(stop);
    const at = ['--memcached', `127.0.0.1:${port}`, '--connections', '1'];
    const words = [BIN, 'load', 'loop:keys=1', ...at, '--rate', '200', '--seconds', '4', '--json'];
    const load = spawn(process.execPath, words);
    const output = once(load.stdout, 'data');
    const stored = () => run('memccat', [`--servers=127.0.0.1:${port}`, '_p4sq:0']);
    await eventually(async () => expect((await stored()).status).toBe(0));
    await sleep(300);
    process.kill(pid, 'SIGSTOP');
    await sleep(1000);
    process.kill(pid, 'SIGCONT');
    // A closed loop would have had one slow request in 800.
    expect(JSON.parse(await output).latencyMs.p99).toBeGreaterThan(800);
  },
);

it('fails on a server that gives wrong values, or is not there', async () => {
  const server = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .on('data', (request) => {
        const [verb] = String(request).split(' ');
        socket.write(
          { set: 'STORED\r\n', get: 'VALUE k 0 2\r\nno\r\nEND\r\n' }[verb] ?? 'ERROR\r\n',
        );
      }),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const at = (port) =>
    p4squid(['load', 'loop:keys=2,requests=9', '--memcached', `127.0.0.1:${port}`]);
  expect(await at(server.address().port)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/9 values were wrong/),
  });
  expect(await at(await freePort())).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/no memcached server answers/),
  });
});

it('knows a stale, foreign or torn value, and allows either of two overlapping writes', () => {
  const versions = new Versions(20);
  versions.reserve(2);
  const isRight = (value) => versions.isRight(0, versions.floorOf(0), value);
  const old = versions.beginWrite(0);
  versions.finishWrite(0, true);
  const [first, second] = [versions.beginWrite(0), versions.beginWrite(0)];
  expect([old, first, second].map(isRight)).toEqual([true, true, true]);
  versions.finishWrite(0, true);
  const torn = Buffer.concat([second.subarray(0, 8), first.subarray(8)]);
  expect([old, first, second, torn, versions.beginWrite(1)].map(isRight)).toEqual([
    false,
    true,
    true,
    false,
    false,
  ]);
});

it('keeps any key under its prefix, and out of the protocol', () => {
  expect(loadKey('a b\r\nflush_all%é')).toBe('_p4sq:a%20b%0d%0aflush_all%25%c3%a9');
  expect(loadKey('k'.repeat(300))).toMatch(/^_p4sq:[\da-f]{64}$/);
});
