import { text } from 'node:stream/consumers';
import type { ArgumentsCamelCase, Argv, InferredOptionTypes } from 'yargs';
import { type Address, formatAddresses, LOOPBACK, parseListener } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import type { Config } from '../../controlplane/controller/config.js';
import type { Enrolment } from '../../kv/backend/agreement.js';
import { announce, runUntilStopped, type Start } from '../lifetime.js';
import {
  addressesOption,
  addressOption,
  CACHE,
  CONFIG_OPTIONS,
  countOption,
  credentialsOf,
  DEFAULT_CACHE,
  FAILED_READS,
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
  valueOption,
  WEIGHTS,
} from '../options.js';
import { warn } from '../terminal.js';

const SERVER_OPTIONS = {
  ...CONFIG_OPTIONS,
  ...MONITOR_OPTIONS,
  ...SECRET_OPTION,
  ...JSON_OPTION,
} as const;

const BACKEND_OPTIONS = {
  listen: addressOption(
    '--listen',
    'The UDP address (default 127.0.0.1:7310). With --config, which of its backends this is',
  ),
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
  flush: FLUSH,
  members: textOption('Every backend, as the cache’s address has them'),
  weights: WEIGHTS,
  index: countOption('--index', 'This backend’s place among the members or weights, from 0'),
  'keys-moved': KEYS_MOVED,
  peers: addressesOption('--peers', 'Every backend’s statistics address, this one’s included'),
  rejoin: { type: 'boolean', describe: 'Recover the key counts from the peers' },
  namespace: textOption('Listen inside this network namespace'),
  ...SERVER_OPTIONS,
} as const;

const GATEWAY_OPTIONS = {
  listen: valueOption(
    'The TCP address (default 127.0.0.1:11211), or a Unix socket’s path',
    (given) => parseListener(given, '--listen'),
  ),
  cache: CACHE,
  flush: FLUSH,
  timeout: TIMEOUT,
  redis: valueOption(
    'Where Redis clients connect, as an address or a path. It needs --store',
    (given) => parseListener(given, '--redis'),
  ),
  store: textOption('The Redis that every backend has; - reads its URL from standard input'),
  'failed-reads': FAILED_READS,
  'value-bytes': {
    ...VALUE_BYTES,
    describe: 'What the switch’s slots hold, to say why a key misses',
  },
  ...SERVER_OPTIONS,
} as const;

/** A URL may hold a password, which `ps` would show. */
async function storeUrl(given: string): Promise<string> {
  return given === '-' ? (await text(process.stdin)).trim() : given;
}

function local(port: number): Address {
  return { host: LOOPBACK, port };
}

type Given<Options extends typeof SERVER_OPTIONS> = ArgumentsCamelCase<
  InferredOptionTypes<Options>
>;

const CREDENTIALS = ['tokenFile', 'secretFile', 'writeKeyFile'] as const;

type Shared = Pick<Config, 'flush' | 'valueBytes' | 'httpNames' | (typeof CREDENTIALS)[number]>;

/** What backends and gateways both take from the file as they start. */
function sharedIn({
  flush,
  valueBytes,
  httpNames,
  tokenFile,
  secretFile,
  writeKeyFile,
}: Config): Shared {
  return { flush, valueBytes, httpNames, tokenFile, secretFile, writeKeyFile };
}

interface BackendPart {
  enrolment: Enrolment;
  /** What it reads only as it starts. */
  fixed: Shared & Record<'listen' | 'http' | 'throughSwitch', Address> & { stream?: Address };
}

function backend(given: Given<typeof BACKEND_OPTIONS>): Start {
  return async (defer, _signal, onFailure) => {
    const { tcpServerAt } = await import('../../common/tcp.js');
    const { bindUdp } = await import('../../common/udp.js');
    const { findBackend, forBackend, listenOf } = await import('../../deploy/config.js');
    const { bindInNamespace, listenInNamespace } = await import('../../deploy/namespaces.js');
    const { startBackend } = await import('../../kv/backend/start.js');
    const { ConfigFile } = await import('../config-file.js');
    const file = await ConfigFile.open(given, [
      'store',
      'members',
      'weights',
      'index',
      'http',
      'peers',
    ]);
    const credentials = await (file?.credentials(given, ...CREDENTIALS) ?? credentialsOf(given));
    const partIn = (config: Config): BackendPart => {
      const entry = findBackend(config, given.listen);
      const { enrolment, ...addresses } = forBackend(config, entry, credentials.secret);
      const fixed = {
        ...sharedIn(config),
        ...addresses,
        maxStale: config.maxStale,
        listen: listenOf(entry),
        stream: entry.stream,
      };
      return { enrolment, fixed };
    };
    const { enrolment, fixed } = file ? partIn(file.config) : {};
    if (given.check) return file?.printCheck();
    const { namespace, store = enrolment?.store ?? 'memory:' } = given;
    const listen = fixed?.listen ?? given.listen ?? local(7310);
    const stream = given.stream ?? fixed?.stream ?? { host: listen.host, port: 0 };
    const { monitor, agreement, ...addresses } = await startBackend(
      {
        ...{ ...fixed, ...given, ...credentials, enrolment, onWarning: warn, onFailure },
        httpNames: given.httpName ?? fixed?.httpNames,
        store: await storeUrl(store),
        bind: () => (namespace ? bindInNamespace(namespace, listen) : bindUdp(listen)),
        listen: () => (namespace ? listenInNamespace(namespace, stream) : tcpServerAt(stream)),
      },
      defer,
    );
    file?.follow(
      monitor,
      (config) => partIn(config).fixed,
      (config) => agreement?.want(partIn(config).enrolment),
    );
    announce(formatAddresses(addresses), given.json);
  };
}

function gateway(given: Given<typeof GATEWAY_OPTIONS>): Start {
  return async (defer) => {
    const { membershipIn, redisIn } = await import('../../deploy/config.js');
    const { serveGateway } = await import('../../kv/gateway/server.js');
    const { ConfigFile } = await import('../config-file.js');
    const file = await ConfigFile.open(given, ['cache', 'store']);
    const credentials = await (file?.credentials(given, ...CREDENTIALS) ?? credentialsOf(given));
    const cacheIn = (config: Config): string => membershipIn(config, credentials.secret).toString();
    const cache = file ? cacheIn(file.config) : (given.cache ?? DEFAULT_CACHE);
    if (given.check) return file?.printCheck();
    const options = {
      ...(file && sharedIn(file.config)),
      ...file?.config.gateway,
      ...given,
      ...credentials,
    };
    const store = file && options.redis ? redisIn(file.config) : given.store;
    if (!options.redis !== !store) throw new InputError('--redis and --store go together');
    const redis =
      options.redis && store ? { listen: options.redis, store: await storeUrl(store) } : undefined;
    if (redis && !redis.store.startsWith('redis'))
      throw new InputError('a Redis port needs a Redis as its --store');
    const running = await serveGateway(options.listen ?? local(11211), cache, {
      ...{ ...options, redis, timeoutMs: options.timeout, onWarning: warn },
      httpNames: given.httpName ?? file?.config.httpNames,
    });
    defer(() => running.close());
    file?.follow(
      running.monitor,
      (config) => ({ ...sharedIn(config), gateway: config.gateway }),
      (config) => {
        if (redis && redisIn(config) !== redis.store)
          throw new InputError('a gateway with a Redis port must restart to change its store');
        return running.expect(cacheIn(config));
      },
    );
    announce(
      formatAddresses({ memcached: running.address, redis: running.redis, http: running.http }),
      given.json,
    );
  };
}

export function servers(parser: Argv): void {
  parser.command('backend', 'Serve a store, behind a switch', BACKEND_OPTIONS, (given) =>
    runUntilStopped(backend(given), given),
  );
  parser.command(
    'gateway',
    'Let memcached and Redis clients use the cache',
    GATEWAY_OPTIONS,
    (given) => runUntilStopped(gateway(given), given),
  );
}
