import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { embeddedSwitch } from '../controlplane/links.js';
import { BIN, run } from '../support/cli.js';
import { fileWith, ROOT } from '../support/files.js';

describe('under a parent with an IPC channel, such as PM2', () => {
  async function forked(args) {
    const child = fork(BIN, args, { silent: true, execArgv: [] });
    onTestFinished(() => void child.kill());
    const messages = [];
    child.on('message', (message) => messages.push(message));
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    return { status, stderr, messages };
  }

  it('prints a fatal error, and sends the parent nothing', async () => {
    expect(await forked(['simulate', 'no-such-file'])).toEqual({
      status: 2,
      stderr: expect.stringMatching(/^p4squid: .*no such file/),
      messages: [],
    });
  });

  it('prints that the switch refused the controller, and fails', async () => {
    const config = {
      version: 1,
      switch: { address: (await embeddedSwitch()).port, deviceId: 7 },
      ports: [1, 2],
      backends: [{ address: '10.0.0.2:7300', port: 2 }],
    };
    expect(await forked(['controller', '--config', fileWith(JSON.stringify(config))])).toEqual({
      status: 1,
      stderr: expect.stringMatching(/^p4squid: the switch at .* refused device 7/m),
      messages: [],
    });
  });
});

describe('a Node that cannot require ES modules', () => {
  it('is told in one line which versions can', async () => {
    const args = ['--no-experimental-require-module', BIN, 'policies'];
    expect(await run(process.execPath, args)).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/^p4squid: this Node\.js .*20\.19.*22\.12 or later\n$/),
    });
  });

  it('is outside the package’s engines', () => {
    const read = (name) => JSON.parse(readFileSync(join(ROOT, name), 'utf8'));
    for (const { engines } of [read('package.json'), read('package-lock.json').packages['']])
      expect(engines.node).toBe('^20.19.0 || >=22.12.0');
  });
});
