import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LOOPBACK } from '../../../common/address.js';
import { range } from '../../../common/arrays.js';
import { replaceFile } from '../../../common/files.js';
import { type ConfigFile, parseConfig } from '../../../controlplane/controller/config.js';
import { membershipIn } from '../../../deploy/config.js';
import type { Fleet } from '../../../deploy/fleet.js';
import { ourCommand, type Service } from '../../../deploy/service.js';
import { freeTcpPorts } from '../../../deploy/target.js';
import type { Standing } from '../../../kv/backend/standings.js';
import { Membership } from '../../../kv/placement/membership.js';
import { FIRST_BACKEND_PORT } from '../../../switches/ports.js';

/** For each backend, what its entry has besides its addresses. */
export type Shape = Pick<ConfigFile['backends'][number], 'store' | 'name' | 'weight'>[];

async function ask(port: number, path: string): Promise<unknown> {
  const signal = AbortSignal.timeout(1000);
  return (await fetch(`http://${LOOPBACK}:${port}${path}`, { signal })).json();
}

/** A deployment on the embedded switch, whose parts all run from one file, and sign their writes. */
export class Configured {
  readonly writeKey = randomBytes(32).toString('hex');
  readonly path: string;
  /** As the file now has it. */
  cache = '';
  readonly services: Record<string, Service> = {};
  /** Those that have got far enough to take a SIGHUP. */
  private readonly started = new Set<string>();
  private ports: number[] = [];
  private backends = 0;

  constructor(
    private readonly fleet: Fleet,
    private readonly folder: string,
    private readonly settings: Partial<ConfigFile>,
  ) {
    this.path = join(folder, 'p4squid.json');
  }

  async start(shape: Shape, gateways: readonly string[]): Promise<void> {
    this.ports = await freeTcpPorts(2 + 2 * shape.length);
    await writeFile(join(this.folder, 'write-key'), this.writeKey);
    await this.write(shape);
    await this.launch('switch', () => ['switch']);
    await Promise.all([
      this.launch('controller', () => ['controller']),
      ...shape.map((_, at) =>
        this.launch(`backend${at}`, () => ['backend', '--listen', this.frontOf(at)]),
      ),
      ...gateways.map((name) =>
        this.launch(name, ({ memcached = '0', http = '0' }) => [
          'gateway',
          '--listen',
          memcached,
          '--http',
          http,
        ]),
      ),
    ]);
  }

  /** It tells no part. */
  async write(shape: Shape, changes: Partial<ConfigFile> = {}): Promise<void> {
    const [p4runtime, http] = this.ports;
    const config: ConfigFile = {
      ...{ version: 2, http, writeKeyFile: 'write-key', storesAreCaches: true },
      switch: { address: p4runtime, embedded: true },
      backends: shape.map((entry, at) => ({
        ...{ ...entry, address: this.frontOf(at), listen: this.httpOf(at) },
        port: FIRST_BACKEND_PORT + at,
      })),
      ...this.settings,
      ...changes,
    };
    await replaceFile(this.path, [JSON.stringify(config)]);
    this.backends = shape.length;
    this.cache = membershipIn(parseConfig(config, this.path)).toString();
  }

  /** Returns false for a part that is between two lives. */
  reload(part: string): boolean {
    const { pid } = this.services[part];
    return pid !== undefined && this.started.has(part) && process.kill(pid, 'SIGHUP');
  }

  httpOf(backend: number): number {
    return this.ports[3 + 2 * backend];
  }

  /** Whether every backend serves the file's membership, from a store that is up. */
  async isSettled(): Promise<boolean> {
    const { tag } = Membership.parse(this.cache);
    const checks = range(this.backends).map(async (at) => {
      const { holds, wants, isServing } = (await ask(this.httpOf(at), '/membership')) as Standing;
      const { ready } = (await ask(this.httpOf(at), '/ready')) as { ready: boolean };
      return isServing && ready && holds === wants && holds.startsWith(`${tag}/`);
    });
    return (await Promise.all(checks).catch(() => [false])).every(Boolean);
  }

  private frontOf(backend: number): string {
    return `${LOOPBACK}:${this.ports[2 + 2 * backend]}`;
  }

  private async launch(
    part: string,
    words: (addresses: Service['addresses']) => string[],
  ): Promise<void> {
    const service = (this.services[part] = this.fleet.add(part, (addresses) =>
      ourCommand([...words(addresses), '--config', this.path, '--log-level', 'silent']),
    ));
    service.on('notice', ({ kind }) => kind === 'ready' && this.started.add(part));
    service.on('exit', () => this.started.delete(part));
    await this.fleet.start(service);
  }
}
