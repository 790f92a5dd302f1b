import { Redis } from 'ioredis';
import { LOOPBACK } from '../../../common/address.js';
import { requireTool } from '../../../common/tools.js';
import type { Fleet } from '../../../deploy/fleet.js';
import { freeTcpPorts } from '../../../deploy/target.js';
import { dial } from './connection.js';
import { Relay } from './relay.js';
import { demand } from './waiting.js';

/** For the most that a run's stores take. */
const PORTS = 8;

/** Starts the stores' servers on loopback. The fleet restarts them, and removes them at the end. */
export class Servers {
  private constructor(
    private readonly fleet: Fleet,
    readonly folder: string,
    readonly signal: AbortSignal,
    private readonly ports: number[],
  ) {}

  static async open(fleet: Fleet, folder: string, signal: AbortSignal): Promise<Servers> {
    return new Servers(fleet, folder, signal, await freeTcpPorts(PORTS));
  }

  takePort(): number {
    return this.ports.pop() as number;
  }

  memcached(part: string, port: number): Promise<void> {
    // With room for a page of every size, so that nothing is evicted.
    const flags = `-l ${LOOPBACK} -p ${port} -u nobody -t 2 -m 512`;
    return this.start(part, 'memcached', port, () => flags.split(' '));
  }

  /** Resolves to a client. `flags` is asked again at each restart, and its words come first. */
  async redis(part: string, port: number, flags = (): string[] => []): Promise<Redis> {
    await this.start(part, 'redis-server', port, () => [
      ...flags(),
      ...['--bind', LOOPBACK, '--port', String(port)],
      // With snapshots, a restart would bring older values back.
      ...['--save', '', '--dir', this.folder, '--dbfilename', `${part}.rdb`],
    ]);
    const client = new Redis(port, LOOPBACK, { lazyConnect: true, protocol: 2 });
    this.defer(() => client.disconnect());
    return client.on('error', () => undefined);
  }

  async relay(port: number): Promise<Relay> {
    const relay = await Relay.start(port);
    this.defer(() => relay.close());
    return relay;
  }

  listening(port: number): Promise<void> {
    const isListening = async (): Promise<boolean> =>
      (await dial({ host: LOOPBACK, port }))?.destroy() !== undefined;
    return demand(`a server to listen on port ${port}`, isListening, this.signal);
  }

  private defer(close: () => void): void {
    this.fleet.defer(() => Promise.resolve().then(close));
  }

  private async start(
    part: string,
    program: string,
    port: number,
    flags: () => string[],
  ): Promise<void> {
    const command = requireTool(program, 'install it, or leave its stores out of STORES');
    await this.fleet.start(this.fleet.add(part, () => ({ command, args: flags() })));
    await this.listening(port);
  }
}

/** A field of what INFO or CLUSTER INFO says. */
export function fieldOf(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S*)`, 'm').exec(info)?.[1];
}
