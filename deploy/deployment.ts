import { resolve } from 'node:path';
import { LOOPBACK } from '../common/address.js';
import { InputError } from '../common/errors.js';
import { checkRuleTakes } from '../controlplane/controller/blueprint.js';
import type { ConfigFile } from '../controlplane/controller/config.js';
import { checkStoreUrl, soleRedisIn } from '../kv/stores/open.js';
import { buildFor } from '../p4/program.js';
import { limitOnBmv2, startBmv2, startXdp } from './cabled.js';
import { startEmbedded } from './embedded.js';
import { Fleet } from './fleet.js';
import { proveHit } from './proof.js';
import { ourCommand, type Service } from './service.js';
import { flagsFor, membershipOf, Offset, portAfter, type TargetOptions } from './target.js';
import { configForTofino, type TofinoOptions } from './tofino.js';

const TARGETS = { embedded: startEmbedded, xdp: startXdp, bmv2: startBmv2 };
const DEFAULT_SLOTS = 2 ** 16;

export interface DeployOptions extends Partial<TargetOptions>, TofinoOptions {
  target: keyof typeof TARGETS | 'tofino';
  /** In place of equal `weights`. */
  backends?: number;
  gateway?: boolean;
  failedReads?: 'error' | 'miss';
  /** The gateway's, in milliseconds. */
  timeout?: number;
  signal?: AbortSignal;
  onRestart?: (name: string, cause: string) => void;
}

interface Started {
  cache: string;
  config: ConfigFile;
  controller: Service;
  /** The gateway, and the backends' HTTP ports. Tofino's hosts run their own. */
  memcached?: string;
  /** If every backend has the one Redis. */
  redis?: string;
  gatewayHttp?: string;
  backendsHttp: string[];
  /** The switch has answered a read. That takes a backend whose store is up. */
  hasHit: boolean;
  /** What the HTTP ports require. A Tofino's config may have named it. */
  token?: string;
}

export interface Deployment extends Omit<Started, 'config'> {
  p4runtime: string;
  /** The controller's metrics, status and slots. */
  http: string;
  pids(): Record<string, number | undefined>;
  stop(): Promise<void>;
}

type Settled = DeployOptions & TargetOptions;

function settle(given: DeployOptions): Settled {
  const { port = 0, host = LOOPBACK, backends, stores = ['memory:'] } = given;
  const { weights = Array<number>(backends ?? stores.length).fill(1) } = given;
  if (backends !== undefined && backends !== weights.length)
    throw new InputError(`there are ${backends} backends but ${weights.length} weights`);
  stores.forEach(checkStoreUrl);
  const isForAll = stores.length === 1 && !stores[0].startsWith('silt');
  if (!isForAll && stores.length !== weights.length) {
    throw new InputError(
      `each of the ${weights.length} backends needs a store; give --store that many times, or once for a server that all share`,
    );
  }
  const settled = {
    ...given,
    port,
    host,
    weights,
    stores: isForAll ? weights.map(() => stores[0]) : stores,
  };
  // Before anything starts, so that a mistake is told once.
  membershipOf(settled, weights.map(String));
  return settled;
}

async function startController(
  fleet: Fleet,
  config: ConfigFile,
  // A switch across a network can be out of reach, which the user should hear at once.
  { target, logLevel = target === 'tofino' ? 'warn' : 'error', token }: Settled,
): Promise<Service> {
  const service = fleet.add('controller', ({ http = config.http }) =>
    ourCommand(
      ['controller', '--config', '-', '--log-level', logLevel],
      JSON.stringify({ ...config, http }),
      { token },
    ),
  );
  await fleet.start(service);
  return service;
}

async function startGateway(
  fleet: Fleet,
  cache: string,
  options: Settled,
): Promise<Service['addresses']> {
  const { host, weights, timeout, logLevel, failedReads, valueBytes } = options;
  // ioredis's own prefix would be missing from a Redis client's keys.
  const store = /[?&]keyPrefix=/.test(options.stores[0]) ? undefined : soleRedisIn(options.stores);
  const service = fleet.add(
    'gateway',
    ({
      memcached: listen = `${host}:${portAfter(options, Offset.Gateway)}`,
      http = `${LOOPBACK}:${portAfter(options, Offset.Statistics + weights.length)}`,
      redis = `${host}:${portAfter(options, Offset.Statistics + weights.length + 1)}`,
    }) => {
      const flags = flagsFor({
        cache,
        listen,
        http,
        timeout,
        'log-level': logLevel,
        'failed-reads': failedReads,
        'value-bytes': valueBytes,
      });
      if (options.flush === false) flags.push('--no-flush');
      if (store) flags.push('--redis', redis, '--store', '-');
      return ourCommand(['gateway', ...flags], store, options);
    },
  );
  return fleet.start(service);
}

async function startHere(
  fleet: Fleet,
  target: keyof typeof TARGETS,
  options: Settled,
): Promise<Started> {
  if (options.config ?? options.switch)
    throw new InputError('--config and --switch are for --target tofino');
  const { options: build, folder } = await buildFor(options);
  const valueBytes = target === 'bmv2' ? limitOnBmv2(build, options) : options.valueBytes;
  checkRuleTakes(build, options.c);
  if (build.compact && options.maxStale)
    throw new InputError(
      '--max-stale needs a switch that can be emptied, and a compact build cannot',
    );
  const { fronts, backendsHttp, failure, ...network } = await TARGETS[target](fleet, {
    ...options,
    valueBytes,
    program: resolve(folder),
  });
  const cache = membershipOf(options, fronts).toString();
  const config = {
    ...network.config,
    version: 1 as const,
    size: options.size ?? Math.min(DEFAULT_SLOTS, build.ways * build.buckets),
    c: options.c,
    program: resolve(folder),
    http: `${LOOPBACK}:${portAfter(options, Offset.Controller)}`,
  };
  const starting = startController(fleet, config, options);
  const controller = await Promise.race([starting, ...(failure ? [failure] : [])]);
  // Only now, or the gateway would take the empty switch for a fault.
  const [gateway, hasHit] = await Promise.all([
    options.gateway
      ? startGateway(fleet, cache, { ...options, valueBytes: valueBytes ?? build.valueBytes })
      : undefined,
    options.cache !== false && proveHit(cache, backendsHttp, build, options),
  ]);
  const addresses = {
    cache,
    memcached: gateway?.memcached,
    redis: gateway?.redis,
    gatewayHttp: gateway?.http,
    backendsHttp,
  };
  return { ...addresses, config, controller, hasHit, token: options.token };
}

async function startOnTofino(fleet: Fleet, options: Settled): Promise<Started> {
  const { cache, config, token } = await configForTofino(options);
  const controller = await startController(fleet, config, { ...options, token });
  return { cache, config, controller, token, backendsHttp: [], hasHit: false };
}

/** Resolves once the switch has served a hit or, with no store to serve from, has answered a probe. */
export async function deploy(given: DeployOptions): Promise<Deployment> {
  const { target } = given;
  if (
    target === 'tofino' &&
    (given.stores ??
      given.backends ??
      given.weights ??
      given.placement ??
      given.maxStale ??
      given.valueBytes ??
      given.cache === false)
  ) {
    throw new InputError(
      'on Tofino the backends are hosts of their own; run p4squid backend there, and list them in --config',
    );
  }
  const options = settle(given);
  const fleet = new Fleet(given.signal, given.onRestart ?? (() => undefined));
  try {
    const { config, ...started } = await (target === 'tofino'
      ? startOnTofino(fleet, options)
      : startHere(fleet, target, options));
    fleet.markRunning();
    return {
      ...started,
      p4runtime: String(config.switch.address),
      http: started.controller.addresses.http ?? '',
      pids: () => fleet.pids,
      stop: () => fleet.dismantle(),
    };
  } catch (error) {
    await fleet.dismantle();
    throw error;
  }
}
