import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK } from '../common/address.js';
import { InputError } from '../common/errors.js';
import { checkRuleTakes } from '../controlplane/controller/blueprint.js';
import type { ConfigFile } from '../controlplane/controller/config.js';
import { CacheClient } from '../kv/client/client.js';
import { formatCluster, Placement } from '../kv/wire/placement.js';
import { checkStoreUrl } from '../kv/stores/open.js';
import type { BuildOptions } from '../p4/build-options.js';
import { readProgram } from '../p4/program.js';
import { startBmv2 } from './bmv2.js';
import { startEmbedded } from './embedded.js';
import { Fleet } from './fleet.js';
import { ourCommand, type Service } from './service.js';
import { Offset, portAfter, type TargetOptions } from './target.js';
import { configForTofino, type TofinoOptions } from './tofino.js';

const TARGETS = { embedded: startEmbedded, bmv2: startBmv2 };
const DEFAULT_SLOTS = 2 ** 16;
const PROOF_MS = 5000;

export interface DeployOptions extends Partial<TargetOptions>, TofinoOptions {
  target: keyof typeof TARGETS | 'tofino';
  /** In place of equal `weights`. */
  backends?: number;
  gateway?: boolean;
  /** False makes the gateway refuse `flush_all`. */
  flush?: boolean;
  logLevel?: string;
  signal?: AbortSignal;
  onRestart?: (name: string, cause: string) => void;
}

interface Started {
  cache: string;
  config: ConfigFile;
  controller: Service;
  /** The gateway, and the first backend's statistics. Tofino's hosts run their own. */
  memcached?: string;
  stats?: string;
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

type Settled = DeployOptions & TargetOptions & { logLevel: string };

function settle(given: DeployOptions): Settled {
  const { target, port = 0, host = LOOPBACK, backends, stores = ['memory:'] } = given;
  const { weights } = new Placement(
    given.weights ?? Array<number>(backends ?? stores.length).fill(1),
  );
  if (backends !== undefined && backends !== weights.length)
    throw new InputError(`there are ${backends} backends but ${weights.length} weights`);
  stores.forEach(checkStoreUrl);
  const isPrivate = stores.length === 1 && /^(memory|synthetic)/.test(stores[0]);
  if (!isPrivate && stores.length !== weights.length) {
    throw new InputError(
      `each of the ${weights.length} backends needs a store of its own; give --store that many times`,
    );
  }
  // A switch across a network can be out of reach, which the user should hear at once.
  const { logLevel = target === 'tofino' ? 'warn' : 'error' } = given;
  return {
    ...given,
    port,
    host,
    logLevel,
    weights,
    stores: isPrivate ? weights.map(() => stores[0]) : stores,
  };
}

/** With a random key, which it removes again. */
async function proveHit(cache: string, { compact }: BuildOptions, secret?: string): Promise<void> {
  const client = await CacheClient.connect(cache, { secret });
  try {
    let key: Buffer;
    // A compact build's keys are short enough to meet one of the user's.
    do key = randomBytes(compact ? 4 : 16);
    while ((await client.get(key)).value && compact);
    await client.set(key, 'ping');
    let proved = false;
    // Nothing is cached until the backend's first flush is confirmed.
    for (const deadline = Date.now() + PROOF_MS; !proved && Date.now() < deadline;) {
      await sleep(10);
      const { value, servedBy } = await client.get(key);
      proved = String(value) === 'ping' && servedBy === 'switch';
    }
    await client.delete(key);
    if (!proved)
      throw new Error(
        'the switch did not answer a repeated read; with Redis, check that it allows CLIENT TRACKING',
      );
  } finally {
    client.close();
  }
}

async function startController(
  fleet: Fleet,
  config: ConfigFile,
  { logLevel, token }: Settled,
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
): Promise<string | undefined> {
  const flags = options.flush === false ? ['--no-flush'] : [];
  const service = fleet.add(
    'gateway',
    ({ memcached = `${options.host}:${portAfter(options, Offset.Gateway)}` }) =>
      ourCommand(['gateway', '--cache', cache, '--listen', memcached, ...flags], undefined, {
        secret: options.secret,
      }),
  );
  return (await fleet.start(service)).memcached;
}

async function startHere(
  fleet: Fleet,
  target: keyof typeof TARGETS,
  options: Settled,
): Promise<Started> {
  if (options.config ?? options.switch)
    throw new InputError('--config and --switch are for --target tofino');
  const { options: build, folder } = await readProgram(options.program);
  if (build.target !== 'bmv2')
    throw new InputError(`${folder} is a build for ${build.target}; make one with p4squid compile`);
  checkRuleTakes(build, options.c);
  const { fronts, stats, failure, ...network } = await TARGETS[target](fleet, options);
  const cache = formatCluster(fronts, options.weights);
  const config = {
    ...network.config,
    version: 1 as const,
    size: options.size ?? Math.min(DEFAULT_SLOTS, build.ways * build.buckets),
    c: options.c,
    program: resolve(folder),
    http: `${LOOPBACK}:${portAfter(options, Offset.Controller)}`,
  };
  const [controller, memcached] = await Promise.all([
    Promise.race([startController(fleet, config, options), ...(failure ? [failure] : [])]),
    options.gateway ? startGateway(fleet, cache, options) : undefined,
  ]);
  await proveHit(cache, build, options.secret);
  return { cache, config, controller, memcached, stats, token: options.token };
}

async function startOnTofino(fleet: Fleet, options: Settled): Promise<Started> {
  const { cache, config, token } = await configForTofino(options);
  const controller = await startController(fleet, config, { ...options, token });
  return { cache, config, controller, token };
}

/** Resolves once the switch has served a hit or, on Tofino, has answered a probe. */
export async function deploy(given: DeployOptions): Promise<Deployment> {
  const { target } = given;
  if (target === 'tofino' && (given.stores ?? given.backends ?? given.weights)) {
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
