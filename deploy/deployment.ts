import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { LOOPBACK } from '../common/address.js';
import { InputError } from '../common/errors.js';
import type { ConfigFile } from '../controlplane/controller/config.js';
import { CacheClient } from '../kv/client.js';
import { checkStoreUrl } from '../kv/stores/open.js';
import type { BuildOptions } from '../p4/build-options.js';
import { readProgram } from '../p4/program.js';
import { startBmv2 } from './bmv2.js';
import { startEmbedded } from './embedded.js';
import { Fleet } from './fleet.js';
import { ourCommand, type Service } from './service.js';
import { portAfter, type TargetOptions } from './target.js';

const TARGETS = { embedded: startEmbedded, bmv2: startBmv2 };
const DEFAULT_SLOTS = 2 ** 16;

export interface DeployOptions extends Partial<TargetOptions> {
  target: keyof typeof TARGETS;
  size?: number;
  /** A build's folder. */
  program?: string;
  logLevel?: string;
  signal?: AbortSignal;
  onRestart?: (name: string, cause: string) => void;
}

export interface Deployment {
  cache: string;
  p4runtime: string;
  /** The controller's metrics, status and slots. */
  http: string;
  pids(): Record<string, number | undefined>;
  controller: Service;
  stop(): Promise<void>;
}

/** With a random key, which it removes again. */
async function proveHit(cache: string, { compact }: BuildOptions): Promise<void> {
  const client = await CacheClient.connect(cache.replace('0.0.0.0', LOOPBACK));
  try {
    let key: Buffer;
    // A compact build's keys are short enough to meet one of the user's.
    do key = randomBytes(compact ? 4 : 16);
    while ((await client.get(key)).value && compact);
    await client.set(key, 'ping');
    await client.get(key);
    const { value, servedBy } = await client.get(key);
    await client.delete(key);
    if (String(value) !== 'ping' || servedBy !== 'switch')
      throw new Error('the switch did not answer a repeated read');
  } finally {
    client.close();
  }
}

export async function startController(
  fleet: Fleet,
  config: ConfigFile,
  logLevel: string,
): Promise<Service> {
  const service = fleet.add('controller', ({ http = config.http }) =>
    ourCommand(
      ['controller', '--config', '-', '--log-level', logLevel],
      JSON.stringify({ ...config, http }),
    ),
  );
  await fleet.start(service);
  return service;
}

/** Starts a switch, a backend and a controller, and resolves once the switch has served a hit. */
export async function deploy(given: DeployOptions): Promise<Deployment> {
  const { store = 'memory:', port = 0, host = LOOPBACK, logLevel = 'error' } = given;
  checkStoreUrl(store);
  const { options: build, folder } = await readProgram(given.program);
  if (build.target !== 'bmv2')
    throw new InputError(`${folder} is a build for ${build.target}; make one with p4squid compile`);
  const options = { store, port, host };
  const fleet = new Fleet(given.signal, given.onRestart ?? (() => undefined));
  try {
    const { cache, config, failure } = await TARGETS[given.target](fleet, options);
    const size = given.size ?? Math.min(DEFAULT_SLOTS, build.ways * build.buckets);
    const whole = {
      ...config,
      version: 1 as const,
      size,
      program: resolve(folder),
      http: `${LOOPBACK}:${portAfter(options, 2)}`,
    };
    const controller = await Promise.race([
      startController(fleet, whole, logLevel),
      ...(failure ? [failure] : []),
    ]);
    await proveHit(cache, build);
    fleet.markRunning();
    return {
      cache,
      p4runtime: String(config.switch.address),
      http: controller.addresses.http ?? '',
      pids: () => fleet.pids,
      controller,
      stop: () => fleet.dismantle(),
    };
  } catch (error) {
    await fleet.dismantle();
    throw error;
  }
}
