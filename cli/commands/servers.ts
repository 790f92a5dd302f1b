import { text } from 'node:stream/consumers';
import type { Argv } from 'yargs';
import { type Address, formatAddress, LOOPBACK } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { announce, runUntilStopped } from '../lifetime.js';
import {
  addressesOption,
  addressOption,
  CACHE,
  choiceOption,
  countOption,
  credentialsOf,
  FLUSH,
  JSON_OPTION,
  KEYS_MOVED,
  listOption,
  LOG_LEVEL,
  MAX_STALE,
  SECRET_OPTION,
  STORE,
  textOption,
  TIMEOUT,
  TOKEN_OPTION,
  USE_CACHE,
  VALUE_BYTES,
  WEIGHTS,
} from '../options.js';
import { warn } from '../terminal.js';

const SERVER_OPTIONS = {
  http: addressOption('--http', 'Where to serve /metrics and /ready'),
  'log-level': LOG_LEVEL,
  ...TOKEN_OPTION,
  ...SECRET_OPTION,
  ...JSON_OPTION,
} as const;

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

const SWITCH_OPTIONS = {
  listen: addressesOption(
    '--listen',
    'Embedded: where clients reach each backend through the switch',
  ),
  backend: addressesOption('--backend', 'Embedded: the backends’ own addresses'),
  interfaces: listOption('XDP: the interfaces that are ports 1, 2 and so on'),
  mode: choiceOption('--mode', 'XDP: the default is native, but generic on a veth', [
    'native',
    'generic',
  ]),
  program: textOption('XDP: the folder of another build'),
  'value-bytes': {
    ...VALUE_BYTES,
    describe: 'XDP: over 128, take the bundled build for long values',
  },
  p4runtime: addressOption('--p4runtime', 'The gRPC address (default 127.0.0.1:9559)'),
  ...JSON_OPTION,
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

function formatted(addresses: Record<string, Address | undefined>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(addresses).flatMap(([name, at]) => (at ? [[name, formatAddress(at)]] : [])),
  );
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
      announce(formatted(await startBackend(setup, defer)), given.json);
    }),
  );

  parser.command(
    'switch',
    'Run a switch alone, embedded or in XDP, for a controller to program',
    SWITCH_OPTIONS,
    (given) =>
      runUntilStopped(async (defer, _signal, onFailure) => {
        const { listen, backend, interfaces, mode, p4runtime = local(9559) } = given;
        if (interfaces && !listen && !backend) {
          const { buildFor } = await import('../../p4/program.js');
          const { startXdpSwitch } = await import('../../softswitch/xdp/xdp-switch.js');
          const program = await buildFor(given);
          const options = { interfaces, mode, program, p4runtime, onWarning: warn, onFailure };
          announce(formatted(await startXdpSwitch(options, defer)), given.json);
          return;
        }
        if (!listen || !backend || (interfaces ?? mode ?? given.program ?? given.valueBytes))
          throw new InputError(
            'give --listen and --backend for the embedded switch, or --interfaces and its flags for XDP',
          );
        if (listen.length !== backend.length)
          throw new InputError('give one --listen address for each --backend');
        const { startEmbeddedSwitch } = await import('../../softswitch/embedded-switch.js');
        const running = await startEmbeddedSwitch(
          listen.map((front, at) => ({ front, backend: backend[at] })),
          p4runtime,
          warn,
        );
        defer(() => running.close());
        announce(
          {
            cache: running.fronts.map(formatAddress).join(),
            p4runtime: formatAddress(running.p4runtime),
          },
          given.json,
        );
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
      announce(formatted({ memcached: gateway.address, http: gateway.http }), given.json);
    }),
  );
}
