import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { tcpServerAt } from '../../common/tcp.js';
import { bindUdp } from '../../common/udp.js';
import { Backend } from '../../kv/backend/backend.js';
import { startBackend } from '../../kv/backend/start.js';
import { withHeaders } from '../../kv/stores/header-items.js';
import { serveGateway } from '../../kv/gateway/server.js';
import { CacheClient } from '../../kv/index.js';
import { openStore } from '../../kv/stores/open.js';
import { Relay } from '../rigs/soak/relay.js';
import { startServer } from './tools.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

/** The protocol alone, over a store of bytes. */
export const backendOver = (store, options = {}) => new Backend(withHeaders(store), options);

/** Resolves to the backend's reply, or to undefined if it has finished without one. */
export async function replyOf(backend, datagram) {
  let reply;
  backend.receive(datagram, { send: (sent) => (reply = sent) });
  while (!reply && backend.inProgress > 0) await new Promise(setImmediate);
  return reply;
}

/** A backend in this process, with no switch. */
export async function backendOn(store, setup = {}) {
  const [stops, warnings] = [[], []];
  async function stop() {
    for (const undo of stops.splice(0)) await undo();
  }
  onTestFinished(stop);
  const bind = () => bindUdp(ANY_PORT);
  const onWarning = (warning) => warning.includes('--through-switch') || warnings.push(warning);
  const { backend, http } = await startBackend(
    { store, bind, listen: () => tcpServerAt(ANY_PORT), onWarning, logLevel: 'silent', ...setup },
    (undo) => stops.unshift(undo),
  );
  return { port: backend.port, http, stop, warnings };
}

export async function clientOf(url, options = {}) {
  const backend = await backendOn(url);
  const client = await CacheClient.connect(String(backend.port), options);
  onTestFinished(() => client.close());
  return { ...backend, client };
}

/** Resolves to the port of a gateway in this process. */
export async function gatewayTo(cache, options = {}) {
  const gateway = await serveGateway(ANY_PORT, String(cache), { logLevel: 'silent', ...options });
  onTestFinished(() => gateway.close());
  return gateway.address.port;
}

/** A backend on the store, and a gateway to it. Resolves to the gateway's port. */
export const gatewayOn = async (store) => gatewayTo((await backendOn(store)).port);

export async function opened(url) {
  const store = await openStore(url);
  onTestFinished(() => store.close());
  return store;
}

/** Another program's link to Redis. */
export function redisAt(...where) {
  const redis = new Redis(...where).on('error', () => undefined);
  onTestFinished(() => redis.disconnect());
  return redis;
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
