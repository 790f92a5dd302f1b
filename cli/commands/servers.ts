import { text } from 'node:stream/consumers';
import type { Argv } from 'yargs';
import { type Address, formatAddresses, LOOPBACK } from '../../common/address.js';
import { announce, runUntilStopped } from '../lifetime.js';
import {
  addressesOption,
  addressOption,
  CACHE,
  countOption,
  credentialsOf,
  FLUSH,
  JSON_OPTION,
  KEYS_MOVED,
  MAX_STALE,
  MONITOR_OPTIONS,
  SECRET_OPTION,
  STORE,
  textOption,
  TIMEOUT,
  USE_CACHE,
  VALUE_BYTES,
  WEIGHTS,
} from '../options.js';
import { warn } from '../terminal.js';

const SERVER_OPTIONS = { ...MONITOR_OPTIONS, ...SECRET_OPTION, ...JSON_OPTION } as const;

const BACKEND_OPTIONS = {
  listen: addressOption('--listen', 'The UDP address (default 127.0.0.1:7310)'),
  store: textOption(`${STORE.describe}; - reads it from standard input`),
  'through-switch': addressOption(
    '--through-switch',
    'Any address whose route crosses the switch, for invalidations',
  ),
  'max-stale': MAX_STALE,
  cache: USE_CACHE,
  'value-bytes': {
    ...VALUE_BYTES,
    describe: 'Keep longer values out of the switch, even if they fit',
  },
  stream: addressOption(
    '--stream',
    'The TCP address for large values (default: a free port beside --listen)',
  ),
  weights: WEIGHTS,
  index: countOption('--index', 'This backend’s place among the weights, from 0'),
  'keys-moved': KEYS_MOVED,
  peers: addressesOption('--peers', 'Every backend’s statistics address, this one’s included'),
  rejoin: { type: 'boolean', describe: 'Recover the key counts from the peers' },
  namespace: textOption('Listen inside this network namespace'),
  ...SERVER_OPTIONS,
} as const;

const GATEWAY_OPTIONS = {
  listen: addressOption('--listen', 'The TCP address (default 127.0.0.1:11211)'),
  cache: CACHE,
  flush: FLUSH,
  timeout: TIMEOUT,
  ...SERVER_OPTIONS,
} as const;

function local(port: number): Address {
  return { host: LOOPBACK, port };
}

export function servers(parser: Argv): void {
  parser.command('backend', 'Serve a store, behind a switch', BACKEND_OPTIONS, (given) =>
    runUntilStopped(async (defer, _signal, onFailure) => {
      const { listen = local(7310), store = 'memory:', namespace } = given;
      const { stream = { host: listen.host, port: 0 } } = given;
      const { tcpServerAt } = await import('../../common/tcp.js');
      const { bindUdp } = await import('../../common/udp.js');
      const { bindInNamespace, listenInNamespace } = await import('../../deploy/namespaces.js');
      const { startBackend } = await import('../../kv/backend/start.js');
      const setup = {
        ...{ ...given, onWarning: warn, onFailure },
        ...(await credentialsOf(given)),
        store: store === '-' ? (await text(process.stdin)).trim() : store,
        bind: () => (namespace ? bindInNamespace(namespace, listen) : bindUdp(listen)),
        listen: () => (namespace ? listenInNamespace(namespace, stream) : tcpServerAt(stream)),
      };
      announce(formatAddresses(await startBackend(setup, defer)), given.json);
    }),
  );

  parser.command('gateway', 'Let memcached clients use the cache', GATEWAY_OPTIONS, (given) =>
    runUntilStopped(async (defer) => {
      const { serveGateway } = await import('../../kv/gateway/server.js');
      const gateway = await serveGateway(given.listen ?? local(11211), given.cache, {
        ...{ ...given, timeoutMs: given.timeout, onWarning: warn },
        ...(await credentialsOf(given)),
      });
      defer(() => gateway.close());
      announce(formatAddresses({ memcached: gateway.address, http: gateway.http }), given.json);
    }),
  );
}
