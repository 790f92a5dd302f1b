import { parseAddress } from '../../../common/address.js';
import { range } from '../../../common/arrays.js';
import { codeOf } from '../../../common/errors.js';
import { deploy, type Deployment } from '../../../deploy/deployment.js';
import { Fleet } from '../../../deploy/fleet.js';
import { ourCommand } from '../../../deploy/service.js';
import { flagsFor } from '../../../deploy/target.js';
import { MAX_CACHED_VALUE_BYTES } from '../../../p4/wire.js';
import { Configured } from './configured.js';
import { shapesOf } from './faults/membership.js';
import { SECOND, type SoakTarget, type Store, type Subject } from './faults/fault.js';
import { preloadFaults } from './faults/preloaded.js';
import type { GatewayPlace } from './gateway-client.js';
import { GATEWAY_TIMEOUT_MS } from './key-history.js';
import { BACKENDS } from './keys.js';
import { Reaper } from './reaper.js';
import { Servers } from './servers.js';
import type { StoreSetup } from './stores.js';

/** Fewer than there are keys, so that the switch evicts. */
const SLOTS = 256;

export const GATEWAYS = ['gateway', 'gateway2'];

/** The stores, a deployment with two gateways, and perhaps a second with one. What dies restarts. */
export class System implements Subject {
  /** By backend. */
  stores: Store[] = [];
  readonly deployments: Pick<Deployment, 'cache' | 'pids'>[] = [];
  /** If the first deployment runs from a config file. */
  configured?: Configured;
  readonly gateways: Record<string, GatewayPlace> = {};
  private readonly fleet: Fleet;
  private readonly reaper = new Reaper(() => Object.values(this.pids()));

  constructor(
    readonly setup: StoreSetup,
    readonly target: SoakTarget,
    private readonly signal: AbortSignal,
    private readonly onExit: (part: string, cause: string) => void,
  ) {
    this.fleet = new Fleet(signal, onExit);
  }

  async start(folder: string): Promise<void> {
    preloadFaults();
    const servers = await Servers.open(this.fleet, folder, this.signal);
    const { isConfigured = false, hasRedisClients } = this.setup;
    for (const backend of range(BACKENDS + Number(isConfigured)))
      this.stores.push(
        (hasRedisClients && this.stores.at(0)) || (await this.setup.start(servers, backend)),
      );
    await (isConfigured ? this.startFromFile(folder) : this.startFromFlags());
    this.fleet.markRunning();
  }

  /** By part. One that is between two lives has none. */
  pids(): Record<string, number | undefined> {
    const pids = { ...this.deployments.at(0)?.pids(), ...this.fleet.pids };
    for (const [part, pid] of Object.entries(this.deployments.at(1)?.pids() ?? {}))
      pids[SECOND + part] = pid;
    return pids;
  }

  /** Does nothing if that process has gone. */
  send(pid: number | undefined, signal: NodeJS.Signals): void {
    if (pid === undefined || !Object.values(this.pids()).includes(pid)) return;
    this.reaper.update();
    try {
      process.kill(pid, signal);
    } catch (error) {
      if (codeOf(error) !== 'ESRCH') throw error;
    }
  }

  async stop(): Promise<void> {
    for (const pid of Object.values(this.pids())) this.send(pid, 'SIGCONT');
    await this.fleet.dismantle();
    this.reaper.dismiss();
  }

  private async startFromFlags(): Promise<void> {
    const { cache } = await this.deploy('');
    const service = this.fleet.add('gateway2', ({ memcached: listen = '0', redis = '0' }) => {
      const flags = { cache, listen, timeout: GATEWAY_TIMEOUT_MS, 'log-level': 'silent' };
      const port = this.setup.hasRedisClients ? { redis, store: this.stores[0].url } : {};
      return ourCommand(['gateway', ...flagsFor({ ...flags, ...port })]);
    });
    this.addGateway('gateway2', await this.fleet.start(service));
    if (this.setup.sharing) await this.deploy(SECOND);
  }

  private async startFromFile(folder: string): Promise<void> {
    const gateway = { timeout: GATEWAY_TIMEOUT_MS };
    const settings = { size: SLOTS, placement: 'ketama', gateway };
    const configured = (this.configured = new Configured(this.fleet, folder, settings));
    const [shape] = Object.values(shapesOf(this.stores.map(({ url }) => url)));
    await configured.start(shape, GATEWAYS);
    this.deployments.push({ cache: configured.cache, pids: () => ({}) });
    for (const name of GATEWAYS) this.addGateway(name, configured.services[name].addresses);
  }

  private async deploy(prefix: string): Promise<Deployment> {
    const deployment = await deploy({
      target: this.target,
      // So that the values of every size meet the switch.
      valueBytes: this.target === 'xdp' ? MAX_CACHED_VALUE_BYTES : undefined,
      stores: this.stores.map(({ url }) => url),
      maxStale: this.setup.sharing?.maxStale,
      size: SLOTS,
      gateway: true,
      timeout: GATEWAY_TIMEOUT_MS,
      logLevel: 'silent',
      signal: this.signal,
      onRestart: (part, cause) => this.onExit(prefix + part, cause),
    });
    this.fleet.defer(() => deployment.stop());
    this.deployments.push(deployment);
    this.addGateway(`${prefix}gateway`, deployment);
    return deployment;
  }

  /** To the latest deployment. */
  private addGateway(
    name: string,
    { memcached = '', redis }: { memcached?: string; redis?: string },
  ): void {
    this.gateways[name] = {
      address: parseAddress(memcached, name),
      redis: redis === undefined ? undefined : parseAddress(redis, name),
      deployment: this.deployments.length - 1,
      process: () => String(this.pids()[name]),
    };
  }
}
