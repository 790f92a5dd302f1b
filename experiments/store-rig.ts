import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, formatAddress, LOOPBACK, parseAddress } from '../common/address.js';
import { requireTool } from '../common/tools.js';
import { until } from '../common/waiting.js';
import {
  allowedCores,
  cpuMicroseconds,
  kernelProgramMicroseconds,
  makeNice,
  pin,
  timeKernelPrograms,
} from './cpu.js';
import { deploy, type Deployment, type DeployOptions } from '../deploy/deployment.js';
import type { Fleet } from '../deploy/fleet.js';
import { freeTcpPorts } from '../deploy/target.js';

/** Beside a busy loop, it leaves a process about a sixteenth of a core. */
const NICENESS = 12;
/** Linux lets a user who is not root change one group's niceness in this time. */
const NICE_PAUSE_MS = 150;

const REDIS = {
  program: 'redis-server',
  scheme: 'redis',
  flags: (port: number) => ['--bind', LOOPBACK, '--port', String(port), '--save', ''],
};

/** Each has one thread, so that a core is its limit. On a sliver of one, a pass of memcached's crawler would swamp a turn. */
export const STORES = {
  memcached: {
    program: 'memcached',
    scheme: 'memcached',
    flags: (port: number) =>
      `-l ${LOOPBACK} -p ${port} -t 1 -m 1024 -u nobody -o no_lru_crawler`.split(' '),
  },
  Redis: REDIS,
  'Redis, for a Redis client': REDIS,
};

export type StoreName = keyof typeof STORES;

/** Microseconds of CPU. On XDP, the switch's program is in the gateway's and the backend's too. */
export type Cpu = Record<'store' | 'backend' | 'gateway' | 'switch', number>;

/** Resolves to its process id, once it listens. */
export async function startServer(
  fleet: Fleet,
  program: string,
  args: string[],
  port: number,
): Promise<number> {
  const command = requireTool(program, 'install it');
  const service = fleet.add(program, () => ({ command, args }));
  await fleet.start(service);
  const isListening = (): Promise<boolean> => {
    const socket = connect(port, LOOPBACK);
    return once(socket, 'connect').then(
      () => socket.destroy().destroyed,
      () => false,
    );
  };
  if ((await until(isListening, 10_000)) && service.pid) return service.pid;
  throw new Error(`${program} did not start`);
}

/** A real store with a whole deployment in front of it, and the means to count what each part spends. */
export class StoreRig {
  private constructor(
    private readonly fleet: Fleet,
    private readonly storePid: number,
    readonly store: Address,
    private readonly deployment: Deployment,
  ) {}

  static async start(
    fleet: Fleet,
    name: StoreName,
    { target, signal, writeKey }: Pick<DeployOptions, 'target' | 'signal' | 'writeKey'>,
  ): Promise<StoreRig> {
    const { program, scheme, flags } = STORES[name];
    const [port] = await freeTcpPorts(1);
    const store = { host: LOOPBACK, port };
    const storePid = await startServer(fleet, program, flags(port), port);
    const stores = [`${scheme}://${formatAddress(store)}`];
    const deployment = await deploy({
      target,
      signal,
      writeKey,
      stores,
      gateway: true,
      logLevel: 'silent',
    });
    fleet.defer(() => deployment.stop());
    if (target === 'xdp') fleet.defer(await timeKernelPrograms());
    return new StoreRig(fleet, storePid, store, deployment);
  }

  get gateway(): Address {
    return parseAddress(this.deployment.memcached ?? '', 'the gateway');
  }

  get redisPort(): Address {
    return parseAddress(this.deployment.redis ?? '', 'the gateway');
  }

  /** What each part spends on one of the requests that `work` says it made. */
  async costOf(work: () => Promise<number>): Promise<Cpu> {
    const before = this.spent();
    const requests = await work();
    const after = this.spent();
    const each = (part: keyof Cpu): number => (after[part] - before[part]) / requests;
    return {
      store: each('store'),
      backend: each('backend'),
      gateway: each('gateway'),
      switch: each('switch'),
    };
  }

  /** Makes the store and its backend the bottleneck for good: they get what a busy loop leaves of one core. */
  async squeeze(): Promise<void> {
    const cores = allowedCores();
    const [theirs, others] = [cores.slice(-1), cores.slice(0, -1)];
    const { backend, ...rest } = this.pids;
    const args = ['-c', 'while kill -0 $PPID; do :; done'];
    const busy = this.fleet.add('busy loop', () => ({ command: '/bin/sh', args }));
    await this.fleet.start(busy);
    for (const pid of [this.storePid, backend, busy.pid as number]) await pin(pid, theirs);
    for (const pid of [this.storePid, backend]) {
      makeNice(pid, NICENESS);
      await sleep(NICE_PAUSE_MS);
    }
    this.fleet.defer(() => pin(process.pid, cores));
    for (const pid of [process.pid, ...Object.values(rest)]) await pin(pid, others);
  }

  private get pids(): Record<'backend' | 'gateway' | 'switch' | 'controller', number> {
    return this.deployment.pids() as StoreRig['pids'];
  }

  private spent(): Cpu {
    const { pids } = this;
    const control = cpuMicroseconds(pids.switch) + cpuMicroseconds(pids.controller);
    return {
      store: cpuMicroseconds(this.storePid),
      backend: cpuMicroseconds(pids.backend),
      gateway: cpuMicroseconds(pids.gateway),
      switch: control + kernelProgramMicroseconds(pids.switch),
    };
  }
}
