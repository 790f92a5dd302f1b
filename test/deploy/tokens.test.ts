import { once } from 'node:events';
import { cpSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BUNDLED_BUILD } from '../../p4/program.js';
import { configForTofino } from '../../deploy/tofino.js';
import { p4squid, p4squidJson, run } from '../support/cli.js';
import { fileWith, scratch } from '../support/files.js';
import { eventually, freePort } from '../support/tools.js';
import { launch, withEnv } from './commands.js';

const TOKEN = 'open-sesame+/=';
const WARNING = 'OPEN TO THE NETWORK WITH NO TOKEN';
const tokenFile = fileWith(`${TOKEN}\n`);

const call = (url, authorization, init = {}) =>
  fetch(url, { ...init, headers: authorization ? { authorization } : {} });
const statusWith = async (url, token) => (await call(url, token && `Bearer ${token}`)).status;

/** For a controller whose switch hangs up on it. Its HTTP side is up all the same. */
async function controllerConfig(fields) {
  const mute = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(mute, 'listening');
  onTestFinished(() => void mute.close());
  return fileWith(
    JSON.stringify({
      version: 1,
      switch: { address: `127.0.0.1:${mute.address().port}` },
      ports: [129, 130],
      backends: [{ address: '10.0.0.2:7300', port: 130 }],
      ...fields,
    }),
  );
}

it('guards every port of a deployment, lets our own callers in, and never shows the token', async () => {
  const running = launch([
    ...['deploy', '--port', 0, '--backends', 2, '--size', 64],
    ...['--log-level', 'debug', '--token-file', tokenFile],
  ]);
  const { http, stats, dashboard, pids } = await running.ready();
  const { origin } = new URL(dashboard);
  const urls = [
    ...['slots', 'status', 'metrics'].map((path) => `http://${http}/${path}`),
    ...['/', '/api/results', '/api/live'].map((path) => origin + path),
    `http://${stats}/sums`,
  ];
  for (const url of urls) {
    for (const wrong of [
      undefined,
      'Bearer',
      'Bearer open',
      `Bearer ${TOKEN}x`,
      `Basic ${TOKEN}`,
    ]) {
      const refusal = await call(url, wrong);
      expect(refusal.status, `${url} with ${wrong}`).toBe(401);
      expect(refusal.headers.get('www-authenticate')).toMatch(/^Bearer/);
      const { error } = await refusal.json();
      expect(error).toMatch(/--token-file or P4SQUID_TOKEN.*Authorization: Bearer/);
      expect(error).not.toContain(TOKEN);
    }
    const answer = await call(url, `bearer ${TOKEN}`);
    expect(answer.status, await answer.text()).toBe(200);
  }
  for (const url of [`http://${stats}/share`, `${origin}/api/simulate`, `http://${http}/nowhere`])
    expect((await call(url, undefined, { method: 'POST', body: '{}' })).status).toBe(401);

  for (const command of [
    ['slots', '--controller', http],
    ['frequency', 'k', '--stats', stats],
  ]) {
    expect(await p4squid(command)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--token-file or P4SQUID_TOKEN'),
    });
    expect((await p4squid(command, withEnv({ P4SQUID_TOKEN: TOKEN }))).status).toBe(0);
    const overridden = withEnv({ P4SQUID_TOKEN: 'other' });
    expect((await p4squid([...command, '--token-file', tokenFile], overridden)).status).toBe(0);
  }

  // A sum is built only from shares and snapshots that were let in.
  await eventually(async () =>
    expect(await (await call(`http://${stats}/sums`, `Bearer ${TOKEN}`)).json()).not.toEqual([]),
  );
  const processes = [running.pid, ...Object.values(pids)].join();
  const { stdout: listing } = await run('ps', ['-ww', '-o', 'args=', '-p', processes]);
  expect(listing).toContain('backend');
  expect(listing + running.output.stdout + running.output.stderr).not.toContain(TOKEN);

  process.kill(pids.controller, 'SIGKILL');
  await eventually(() => expect(running.output.stderr).toContain('restarting'));
  await eventually(async () => expect(await statusWith(`http://${http}/metrics`)).toBe(401));
});

it('replays through backends that have a token and a secret', async () => {
  const { wrongValues, load } = await p4squidJson([
    ...['replay', 'zipf:1,keys=200,requests=500', '--backends', 2],
    ...['--token-file', tokenFile, '--secret-file', fileWith('hush')],
  ]);
  expect(wrongValues).toBe(0);
  load.served.forEach((served, backend) => {
    expect(served).toBeGreaterThan(0);
    expect(served).toBeLessThanOrEqual(load.offered[backend]);
  });
});

describe('a config’s tokenFile', () => {
  it('counts from its folder, and gives way to the flag but not to the environment', async () => {
    for (const [flags, expected] of [
      [[], TOKEN],
      [['--token-file', fileWith('flag')], 'flag'],
    ]) {
      const http = `127.0.0.1:${await freePort()}`;
      const config = await controllerConfig({ http, tokenFile: basename(tokenFile) });
      launch(['controller', '--config', config, ...flags], withEnv({ P4SQUID_TOKEN: 'ambient' }));
      await eventually(async () =>
        expect(await statusWith(`http://${http}/status`, expected)).toBe(200),
      );
      expect(await statusWith(`http://${http}/status`, 'ambient')).toBe(401);
    }
  });

  it('serves a whole Tofino deployment', async () => {
    const program = join(scratch, 'kv');
    cpSync(join(BUNDLED_BUILD, 'tofino/kv'), program, { recursive: true });
    for (const file of ['bfrt.json', 'context.json', 'tofino.bin', 'tofino2.bin'])
      writeFileSync(join(program, file), 'stand-in');
    const config = await controllerConfig({ tokenFile: basename(tokenFile) });
    const given = { config, program, port: 0, token: 'given' };
    expect((await configForTofino(given)).token).toBe(TOKEN);
    expect((await configForTofino({ ...given, tokenFile: 'named' })).token).toBe('given');
  });
});

describe.each([
  [
    'controller',
    '/status',
    async (host, port) => [
      ...['--config', await controllerConfig({ http: `${host}:${port}` })],
      ...['--log-level', 'silent'],
    ],
  ],
  ['dashboard', '/', (host, port) => ['--host', host, '--port', port]],
  ['backend', '/sums', (host, port) => ['--listen', 0, '--peers', `${host}:${port}`]],
])('the %s', (command, path, flagsFor) => {
  it('works with no token, and warns only when it is then off loopback', async () => {
    for (const [host, token, warns] of [
      ['0.0.0.0', undefined, true],
      ['0.0.0.0', TOKEN, false],
      ['localhost', undefined, false],
    ]) {
      const port = await freePort();
      const { output, stop } = launch(
        [command, ...(await flagsFor(host, port))],
        withEnv({ P4SQUID_TOKEN: token }),
      );
      const url = `http://${host.replace('0.0.0.0', '127.0.0.1')}:${port}${path}`;
      await eventually(async () => expect(await statusWith(url, token)).toBe(200));
      await stop();
      expect(output.stderr.includes(WARNING), `on ${host}: ${output.stderr}`).toBe(warns);
    }
  });
});

it('names the server that disagrees about the token', async () => {
  const peers = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const backends = ['first', 'second'].map((token, index) =>
    launch(
      ['backend', '--listen', 0, '--weights', '1,1', '--index', index, '--peers', peers.join()],
      withEnv({ P4SQUID_TOKEN: token }),
    ),
  );
  await eventually(() => expect(backends[0].output.stderr).toContain(`${peers[1]} refuses`));
  const first = withEnv({ P4SQUID_TOKEN: 'first' });
  expect((await p4squid(['frequency', 'k', '--stats', peers[0]], first)).stderr).toContain(
    `${peers[1]} says that the token is missing or wrong`,
  );
  expect(backends[0].output.stderr.match(/refuses/g)).toHaveLength(1);

  const { dashboard } = await launch(['dashboard', '--port', 0, '--controller', peers[0]]).ready();
  const live = await fetch(`${dashboard}api/live`);
  expect([live.status, (await live.json()).error]).toEqual([
    502,
    expect.stringContaining(`${peers[0]} wants its token`),
  ]);
});

it.each([
  ['a BOM and CRLF', `\uFEFF${TOKEN}\r\n`],
  ['UTF-16', Buffer.from(`\uFEFF${TOKEN}\r\n`, 'utf16le')],
])('reads a token file with %s', async (_, content) => {
  const flags = ['--port', 0, '--token-file', fileWith(content)];
  const { dashboard } = await launch(['dashboard', ...flags]).ready();
  expect([await statusWith(dashboard), await statusWith(dashboard, TOKEN)]).toEqual([401, 200]);
});

it.each([
  ['an empty file', ['--token-file', fileWith('\uFEFF\r\n')], {}, /token file .* is empty/],
  ['a missing file', ['--token-file', join(scratch, 'absent')], {}, /token file.*no such file/],
  ['a folder', ['--token-file', scratch], {}, /token file.*it is a folder/],
  ['no name', ['--token-file', ''], {}, /--token-file must name a file/],
  ['two lines', ['--token-file', fileWith(`${TOKEN}\nmore`)], {}, /printable ASCII/],
  ['an empty variable', [], { P4SQUID_TOKEN: '' }, /P4SQUID_TOKEN is empty/],
  ['a variable that fits no header', [], { P4SQUID_TOKEN: `${TOKEN}€` }, /printable ASCII/],
])('does not start on %s', async (_, flags, variables, message) => {
  const options = { ...withEnv(variables), timeout: 30_000 };
  const { status, stderr } = await p4squid(['dashboard', '--port', 0, ...flags], options);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).not.toContain(TOKEN);
});
