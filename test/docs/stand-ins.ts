import { onTestFinished } from 'vitest';
import { EmbeddedSwitch } from '../../switches/embedded/embedded-switch.js';
import { deployed } from '../support/deployments.js';

async function bareSwitch() {
  const { server } = new EmbeddedSwitch(() => undefined);
  onTestFinished(() => server.close());
  const { port } = await server.listen({ host: '127.0.0.1', port: 0 });
  return `127.0.0.1:${port}`;
}

/** The default addresses that examples name, and how to start what each expects there. */
const SERVERS = {
  '127.0.0.1:7300': async () => (await deployed({})).deployment.cache,
  '127.0.0.1:9559': bareSwitch,
};

/** Starts the servers that an example talks to, and gives it their ports. */
export async function withServers(code) {
  for (const [address, start] of Object.entries(SERVERS))
    if (code.includes(address)) code = code.replaceAll(address, await start());
  return code;
}
