import { once } from 'node:events';
import { createServer } from 'node:net';
import { LOOPBACK, parseAddress } from '../common/address.js';
import { codeOf } from '../common/errors.js';
import { listenTcp } from '../common/tcp.js';
import { requireTool } from '../common/tools.js';
import { deploy, type Deployment } from '../deploy/deployment.js';
import { Fleet } from '../deploy/fleet.js';
import { ourCommand } from '../deploy/service.js';
import type { GatewayPlace } from './gateway-client.js';
import { Reaper } from './reaper.js';
import { Relay } from './relay.js';
import type { StoreSetup } from './stores.js';
import { TextConnection } from './text-connection.js';
import { demand } from './waiting.js';

/** Fewer than there are keys, so that the switch evicts. */
const SLOTS = 256;

/** A deployment with a second gateway, and the store's server behind a relay. What dies restarts. */
export class System {
  cache = '';
  readonly gateways: Record<string, GatewayPlace> = {};
  relay?: Relay;
  private deployment?: Deployment;
  private readonly fleet: Fleet;
  private readonly reaper = new Reaper(() => Object.values(this.pids()));

  constructor(
    readonly store: StoreSetup,
    private readonly signal: AbortSignal,
    private readonly onExit: (part: string, cause: string) => void,
  ) {
    this.fleet = new Fleet(signal, onExit);
  }

  async start(folder: string): Promise<void> {
    if (this.store.server) await this.startServer(this.store.server, folder);
    const deployment = (this.deployment = await deploy({
      target: 'embedded',
      stores: [this.store.url(folder, this.relay?.port ?? 0)],
      size: SLOTS,
      gateway: true,
      logLevel: 'silent',
      signal: this.signal,
      onRestart: this.onExit,
    }));
    this.fleet.defer(() => deployment.stop());
    this.cache = deployment.cache;
    const second = this.fleet.add('gateway2', ({ memcached = `${LOOPBACK}:0` }) =>
      ourCommand(['gateway', '--cache', this.cache, '--listen', memcached]),
    );
    this.addGateway('gateway', deployment.memcached);
    this.addGateway('gateway2', (await this.fleet.start(second)).memcached);
    this.fleet.markRunning();
  }

  /** By part. One that is between two lives has none. */
  pids(): Record<string, number | undefined> {
    return { ...this.deployment?.pids(), ...this.fleet.pids };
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
    this.relay?.close();
    this.reaper.dismiss();
  }

  private addGateway(name: string, address = ''): void {
    this.gateways[name] = {
      address: parseAddress(address, name),
      process: () => String(this.pids()[name]),
    };
  }

  private async startServer(server: Required<StoreSetup>['server'], folder: string): Promise<void> {
    const command = requireTool(server.program, 'install it, or leave it out of STORES');
    const placeholder = createServer();
    const address = await listenTcp(placeholder, { host: LOOPBACK, port: 0 });
    this.relay = await Relay.start(address.port);
    await once(placeholder.close(), 'close');
    const args = server.args(String(address.port), folder);
    await this.fleet.start(this.fleet.add('store', () => ({ command, args })));
    this.reaper.update();
    const isListening = async (): Promise<boolean> => {
      const connection = await TextConnection.open(address);
      connection?.close();
      return connection !== undefined;
    };
    await demand(`${server.program} to listen`, isListening, this.signal);
  }
}
