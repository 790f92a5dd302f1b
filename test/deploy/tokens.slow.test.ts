import { describe, expect, it } from 'vitest';
import { p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { freePort } from '../support/tools.js';
import { launch, withEnv } from './commands.js';
import { TOKEN, tokenFile, statusWith, answered, controllerConfig } from './token-calls.js';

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

const WARNING = 'OPEN TO THE NETWORK WITH NO TOKEN';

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
      const { output, until, stop } = launch(
        [command, ...(await flagsFor(host, port))],
        withEnv({ P4SQUID_TOKEN: token }),
      );
      const url = `http://${host.replace('0.0.0.0', '127.0.0.1')}:${port}${path}`;
      expect(await until(() => statusWith(url, token))).toBe(200);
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
  await Promise.all(backends.map(({ ready }) => ready()));
  await backends[0].warned(`${peers[1]} refuses`);
  const first = withEnv({ P4SQUID_TOKEN: 'first' });
  expect(
    (await answered(backends[0], ['frequency', 'k', '--stats', peers[0]], first)).stderr,
  ).toContain(`${peers[1]} says that the token is missing or wrong`);
  expect(backends[0].output.stderr.match(/refuses/g)).toHaveLength(1);

  const { dashboard } = await launch(['dashboard', '--port', 0, '--controller', peers[0]]).ready();
  await backends[0].until(async () => {
    const live = await fetch(`${dashboard}api/live`);
    expect([live.status, (await live.json()).error]).toEqual([
      502,
      expect.stringContaining(`${peers[0]} wants its token`),
    ]);
  });
});
