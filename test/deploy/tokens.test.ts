import { cpSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BUNDLED_BUILD } from '../../p4/program.js';
import { configForTofino } from '../../deploy/tofino.js';
import { run } from '../support/cli.js';
import { fileWith, scratch } from '../support/files.js';
import { freePort } from '../support/tools.js';
import { launch, withEnv } from './commands.js';
import { TOKEN, tokenFile, call, statusWith, answered, controllerConfig } from './token-calls.js';

it('guards every port of a deployment, lets our own callers in, and never shows the token', async () => {
  const running = launch([
    ...['deploy', '--port', 0, '--backends', 2, '--size', 64],
    ...['--log-level', 'debug', '--token-file', tokenFile],
  ]);
  const { http, stats, dashboard, pids } = await running.ready();
  const { origin } = new URL(dashboard);
  const urls = [
    ...['slots', 'status', 'metrics'].map((path) => `http://${http}/${path}`),
    ...['/', '/api/results', '/api/live', '/api/parts'].map((path) => origin + path),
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
    // The dashboard gives up on a controller that is slow to answer it.
    const answer = await running.until(async () => {
      const response = await call(url, `bearer ${TOKEN}`);
      expect(response.status).not.toBe(502);
      return response;
    });
    expect(answer.status, await answer.text()).toBe(200);
  }
  for (const url of [`http://${stats}/share`, `${origin}/api/simulate`, `http://${http}/nowhere`])
    expect((await call(url, undefined, { method: 'POST', body: '{}' })).status).toBe(401);

  for (const command of [
    ['slots', '--controller', http],
    ['frequency', 'k', '--stats', stats],
  ]) {
    expect(await answered(running, command)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--token-file or P4SQUID_TOKEN'),
    });
    expect((await answered(running, command, withEnv({ P4SQUID_TOKEN: TOKEN }))).status).toBe(0);
    const overridden = withEnv({ P4SQUID_TOKEN: 'other' });
    expect(
      (await answered(running, [...command, '--token-file', tokenFile], overridden)).status,
    ).toBe(0);
  }

  // A sum is built only from shares and snapshots that were let in.
  await running.until(async () =>
    expect(await (await call(`http://${stats}/sums`, `Bearer ${TOKEN}`)).json()).not.toEqual([]),
  );
  const processes = [running.pid, ...Object.values(pids)].join();
  const { stdout: listing } = await run('ps', ['-ww', '-o', 'args=', '-p', processes]);
  expect(listing).toContain('backend');
  expect(listing + running.output.stdout + running.output.stderr).not.toContain(TOKEN);

  process.kill(pids.controller, 'SIGKILL');
  await running.warned('restarting');
  expect(await running.until(() => statusWith(`http://${http}/metrics`))).toBe(401);
});

describe('a config’s tokenFile', () => {
  it('counts from its folder, and gives way to the flag but not to the environment', async () => {
    for (const [flags, expected] of [
      [[], TOKEN],
      [['--token-file', fileWith('flag')], 'flag'],
    ]) {
      const http = `127.0.0.1:${await freePort()}`;
      const config = await controllerConfig({ http, tokenFile: basename(tokenFile) });
      const { until } = launch(
        ['controller', '--config', config, ...flags],
        withEnv({ P4SQUID_TOKEN: 'ambient' }),
      );
      expect(await until(() => statusWith(`http://${http}/status`, expected))).toBe(200);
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

it('warns of a port that is off loopback with no token', async () => {
  const running = launch(
    ['dashboard', '--host', '0.0.0.0', '--port', 0],
    withEnv({ P4SQUID_TOKEN: undefined }),
  );
  await running.ready();
  await running.stop();
  expect(running.output.stderr).toContain('OPEN TO THE NETWORK WITH NO TOKEN');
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
  const { ready, closed, output } = launch(
    ['dashboard', '--port', 0, ...flags],
    withEnv(variables),
  );
  await expect(ready()).rejects.toThrow(message);
  expect(await closed).toEqual([2, null]);
  expect(output.stderr).not.toContain(TOKEN);
});
