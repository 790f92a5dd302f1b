import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { BIN, run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { fileWith } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { describeWith, eventually, freePort } from '../support/tools.js';

/** The environment for a process whose time of day is off by some seconds, and the way to change that. */
async function wrongClock(seconds) {
  const file = fileWith('', `clock-${await freePort()}`);
  const step = (to) => writeFileSync(file, `${to < 0 ? '' : '+'}${to}`);
  step(seconds);
  const { stdout } = await run('faketime', ['-m', '-f', '+0', 'printenv', 'LD_PRELOAD']);
  const settings = { FAKETIME_TIMESTAMP_FILE: file, FAKETIME_NO_CACHE: '1' };
  return {
    step,
    env: { LD_PRELOAD: stdout.trim(), FAKETIME_DONT_FAKE_MONOTONIC: '1', ...settings },
  };
}

async function gatewayWith({ env }, cache) {
  const port = await freePort();
  const words = [BIN, 'gateway', '--cache', cache, '--listen', `127.0.0.1:${port}`];
  const child = spawn(process.execPath, words, {
    env: { ...process.env, ...env },
    stdio: 'ignore',
  });
  onTestFinished(async () => void (child.kill('SIGKILL') && (await once(child, 'exit'))));
  await eventually(async () => expect(await converse(port, ['get none'])).toBe('END\r\n'));
  return port;
}

const clockOf = async (port) => Number(/STAT time (\d+)/.exec(await converse(port, ['stats']))[1]);
const hitsOf = async (port) => Number(/switch_hits (\d+)/.exec(await converse(port, ['stats']))[1]);

async function cache(port, key, seconds) {
  await converse(port, [`set ${key} 0 ${seconds} 1`, 'v']);
  const before = await hitsOf(port);
  await eventually(async () => {
    await converse(port, [`get ${key}`]);
    expect(await hitsOf(port)).toBeGreaterThan(before);
  }, 2000);
}

describeWith('faketime')('a time to live', () => {
  it.each([-60, 60])(
    'is the same through a gateway whose clock is off by %i s',
    async (seconds) => {
      const { deployment } = await deployed();
      const port = await gatewayWith(await wrongClock(seconds), deployment.cache);
      expect(Math.abs((await clockOf(port)) - Date.now() / 1000 - seconds)).toBeLessThan(10);
      const add = ['add lock 0 30 1', 'x'];
      expect(await converse(port, [...add, ...add, 'mg lock t'])).toMatch(
        /^STORED\r\nNOT_STORED\r\nHD t(2\d|3[01])\r\n$/,
      );
      await cache(port, 'brief', 3);
      await sleep(4500);
      expect(await converse(port, ['get brief'])).toBe('END\r\n');
    },
  );

  it('is not stretched for a cached copy when the gateway’s clock steps back', async () => {
    const { deployment } = await deployed();
    const clock = await wrongClock(0);
    const port = await gatewayWith(clock, deployment.cache);
    await cache(port, 'brief', 3);
    clock.step(-3600);
    await sleep(4500);
    expect(await converse(port, ['get brief'])).toBe('END\r\n');
  });

  it('ends for a cached copy within seconds of a step that ends it on the backend', async () => {
    const clock = await wrongClock(0);
    Object.assign(process.env, clock.env);
    const { deployment } = await deployed().finally(() => {
      for (const name of Object.keys(clock.env)) Reflect.deleteProperty(process.env, name);
    });
    const port = await gatewayWith({}, deployment.cache);
    await cache(port, 'item', 600);
    clock.step(3600);
    await eventually(async () => expect(await converse(port, ['get item'])).toBe('END\r\n'), 5000);
  });
});
