import { onTestFinished } from 'vitest';
import { addressOf, bindUdp } from '../../common/udp.js';
import { serveBackend } from '../../kv/backend/server.js';
import { CacheClient } from '../../kv/index.js';
import { openStore } from '../../kv/stores/open.js';
import { Relay } from '../../soak/relay.js';
import { startServer } from './tools.js';

/** A backend in this process, with no switch, and a client of it. */
export async function clientOf(url, options = {}) {
  const store = await openStore(url);
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  const stop = serveBackend(socket, store);
  const { port } = addressOf(socket);
  const client = await CacheClient.connect(String(port), options);
  onTestFinished(async () => {
    client.close();
    stop();
    await store.close();
  });
  return { client, store, port };
}

export async function server(program, port = undefined, flags = []) {
  const started = await startServer(program, port, flags);
  onTestFinished(() => started.stop());
  return started;
}

/** A real server, and a URL that reaches it through a relay. */
export async function relayed(program) {
  const direct = await server(program);
  const relay = await Relay.start(direct.port);
  onTestFinished(() => relay.close());
  return { direct, relay, url: direct.url.replace(/\d+$/, relay.port) };
}
