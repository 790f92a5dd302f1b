import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { formatTable, percent } from '../common/table.js';
import { findTool } from '../common/tools.js';
import { allowedCores, canCountCpu } from './cpu.js';
import { Fleet } from '../deploy/fleet.js';
import { Load, type LoadResult, type Pace } from './load/load.js';
import { memcachedServer, redisServer, type Server } from './load/servers.js';
import type { GainOptions } from './gain.js';
import { type Cpu, type StoreName, StoreRig, STORES } from './store-rig.js';

/** How much CPU the cache saves a real store, counting its backend's against it. */

const [SKEW, KEYS, CONNECTIONS] = [0.99, 200_000, 128];
/** Long, so that no turn meets the requests that the one before it has just cached. */
const REQUESTS = 4_000_000;
const TURNS = 3;
/** In turns' lengths. The switch must fill, and the code be compiled, before the squeeze. */
const WARMUP = 3;
/** Requests a second that leave a store on a whole core mostly idle. */
const EASY_RATE = 10_000;
const SOME_WRITES = 0.05;

interface Relief {
  store: StoreName;
  /** The store's side is the bottleneck. Otherwise it has room to spare. */
  isBottleneck: boolean;
  writes: number;
  /** The store's CPU for a request with no cache, in microseconds. */
  alone: number;
  /** For a request with the cache. */
  cpu: Cpu;
  /** `alone` over the CPU of store and backend together: the median turn's, and the range. */
  gain: number;
  leastGain: number;
  mostGain: number;
  switchHitRatio: number;
  /** The share of a core that the backend takes with no requests. */
  idle: number;
}

/** A load that goes on through its trace from one turn to the next. */
export class Player {
  private readonly traces = new Map<number, { requests: Int32Array; played: number }>();

  private readonly load: Load;

  constructor(server: Server, prefix: string, signal?: AbortSignal) {
    this.load = new Load(server, { connections: CONNECTIONS, prefix, signal });
  }

  async prepare(writes: number): Promise<void> {
    const trace = `zipf:${SKEW},keys=${KEYS},requests=${REQUESTS},writes=${writes}`;
    this.traces.set(writes, { requests: await this.load.prepare(trace), played: 0 });
  }

  async play(writes: number, pace: Pace): Promise<LoadResult> {
    const trace = this.traces.get(writes) as { requests: Int32Array; played: number };
    const result = await this.load.play(trace.requests.subarray(trace.played), pace);
    trace.played = (trace.played + result.requests) % (REQUESTS / 2);
    const wrong = result.wrongValues + result.absent;
    if (result.errors + wrong === 0) return result;
    throw new Error(`${result.errors} requests failed and ${wrong} values were wrong`);
  }
}

async function compare(
  rig: StoreRig,
  [direct, cached]: Player[],
  writes: number,
  pace: Pace,
): Promise<Omit<Relief, 'store' | 'isBottleneck' | 'idle'>> {
  const turns = [];
  while (turns.length < TURNS) {
    let switchHitRatio = 0;
    const { store: alone } = await rig.costOf(
      async () => (await direct.play(writes, pace)).requests,
    );
    const cpu = await rig.costOf(async () => {
      const result = await cached.play(writes, pace);
      ({ switchHitRatio } = result);
      return result.requests;
    });
    turns.push({ alone, cpu, switchHitRatio, gain: alone / (cpu.store + cpu.backend) });
  }
  const gains = turns.map(({ gain }) => gain);
  const typical = turns[gains.indexOf(median(gains))];
  return { ...typical, writes, leastGain: Math.min(...gains), mostGain: Math.max(...gains) };
}

async function measureStore(store: StoreName, options: GainOptions): Promise<Relief[]> {
  const { signal, seconds, onStep } = options;
  const shares = options.writes > 0 ? [options.writes] : [0, SOME_WRITES];
  const fleet = new Fleet(signal, () => undefined);
  const playerOf = async (server: Server, prefix: string): Promise<Player> => {
    fleet.defer(() => server.close());
    const player = new Player(server, prefix, signal);
    for (const writes of shares) await player.prepare(writes);
    await player.play(shares[0], { seconds: prefix === 'cache:' ? WARMUP * seconds : seconds / 4 });
    return player;
  };
  try {
    onStep(`starting ${store} behind the cache, and storing the keys`);
    const rig = await StoreRig.start(fleet, store, options);
    const connect = store === 'memcached' ? memcachedServer : redisServer;
    const cached =
      store === 'Redis, for a Redis client'
        ? await redisServer(rig.redisPort, CONNECTIONS, rig.gateway)
        : await memcachedServer(rig.gateway, CONNECTIONS);
    const players = [
      await playerOf(await connect(rig.store, CONNECTIONS), 'alone:'),
      await playerOf(cached, 'cache:'),
    ];
    onStep(`${store}, with room to spare`);
    const easy = await compare(rig, players, shares[0], { seconds: seconds / 2, rate: EASY_RATE });
    const { backend: idle } = await rig.costOf(() => sleep(1000 * seconds, 1e6 * seconds));
    const rows: Relief[] = [];
    await players[1].play(shares.at(-1) ?? 0, { seconds });
    await players[1].play(shares[0], { seconds });
    await rig.squeeze();
    for (const writes of shares) {
      onStep(`${store} as the bottleneck, with ${100 * writes}% writes`);
      rows.push({
        store,
        idle,
        isBottleneck: true,
        ...(await compare(rig, players, writes, { seconds })),
      });
    }
    return [...rows, { store, idle, isBottleneck: false, ...easy }];
  } finally {
    await fleet.dismantle();
  }
}

export function reliefMethod({ target }: GainOptions): string {
  return `Real stores on one thread, behind the ${target} switch with 64k slots. Zipf ${SKEW} over ${formatCount(KEYS)} keys, with 32-byte values and single gets on ${CONNECTIONS} connections.`;
}

export function reliefTable(rows: readonly Relief[]): string {
  return formatTable([
    [
      'µs of CPU for a request',
      'writes',
      'hits',
      'no cache',
      'store',
      'backend',
      'gain',
      'its range',
      'gateway',
      'switch',
    ],
    ...rows.map(({ store, isBottleneck, writes, switchHitRatio, alone, cpu, ...gains }) => [
      `${store}, ${isBottleneck ? 'the bottleneck' : 'with room to spare'}`,
      ...[writes, switchHitRatio].map((share) => percent(share, 0)),
      ...[alone, cpu.store, cpu.backend, gains.gain].map((figure) => figure.toFixed(1)),
      `${gains.leastGain.toFixed(1)} to ${gains.mostGain.toFixed(1)}`,
      ...[cpu.gateway, cpu.switch].map((figure) => figure.toFixed(1)),
    ]),
  ]);
}

export function mayUseXdp(): boolean {
  return (
    process.platform === 'linux' && process.getuid?.() === 0 && ['ip', 'ethtool'].every(findTool)
  );
}

/** For each store that is installed. */
export async function measureRelief(options: GainOptions): Promise<Relief[]> {
  if (!canCountCpu() || allowedCores().length < 2 || !findTool('taskset')) {
    options.onWarning('real stores are left out, since that needs Linux, two cores and taskset');
    return [];
  }
  const rows: Relief[] = [];
  for (const [store, { program }] of Object.entries(STORES)) {
    if (findTool(program)) rows.push(...(await measureStore(store as StoreName, options)));
    else options.onWarning(`${store} is left out, since ${program} is not on PATH`);
  }
  return rows;
}
