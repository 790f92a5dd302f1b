import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';

export const TOKEN = 'open-sesame+/=';
export const tokenFile = fileWith(`${TOKEN}\n`);

export const call = (url, authorization, init = {}) =>
  fetch(url, { ...init, headers: authorization ? { authorization } : {} });
export const statusWith = async (url, token) =>
  (await call(url, token && `Bearer ${token}`)).status;

/** Runs a command again if it, or a backend that it asked, gave up on a slow answer. */
export const answered = (server, args, options) =>
  server.until(async () => {
    const outcome = await p4squid(args, options);
    expect(outcome.stderr).not.toContain('no backend answers');
    return outcome;
  });

/** For a controller whose switch hangs up on it. Its HTTP side is up all the same. */
export async function controllerConfig(fields) {
  const mute = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(mute, 'listening');
  onTestFinished(() => void mute.close());
  return fileWith(
    JSON.stringify({
      version: 1,
      switch: { address: `127.0.0.1:${mute.address().port}`, cpuPort: 192 },
      ports: [129, 130],
      backends: [{ address: '10.0.0.2:7300', port: 130 }],
      ...fields,
    }),
  );
}
