import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { range, sum } from '../../../common/arrays.js';
import { formatCount } from '../../../common/numbers.js';
import type { ControllerStatus } from '../../../controlplane/controller/status.js';
import { deploy, type Deployment } from '../../../deploy/deployment.js';
import { CacheClient } from '../../../kv/index.js';
import { Random } from '../../../sketches/random.js';

/** Two threads read and write the same few keys. Over a veth, each runs the XDP program on its own CPU. */

const THREADS = 2;
const CALLERS = 16;
/** For each thread. A card picks a queue, and so a CPU, by the port that a datagram comes from. */
const SOCKETS = 8;
/** More than there are slots, so that a slot changes hands while it is read. */
const KEYS = 96;
export const RACE_SLOTS = 64;
const WRITE_ONE_IN = 500;

interface Task {
  cache: string;
  thread: number;
  reads: number;
  valueBytes: number;
  /** For each key, the newest version whose write has been acknowledged. */
  acknowledged: Int32Array;
}

type Tally = Record<'switch' | 'backend' | 'writes' | 'torn' | 'foreign' | 'stale', number>;

/** Every word names the key and the version. */
function valueOf(key: number, version: number, bytes: number): Buffer {
  return Buffer.from(new Uint32Array(bytes / 4).fill(version * 256 + key).buffer);
}

async function work({ cache, thread, reads, valueBytes, acknowledged }: Task): Promise<Tally> {
  // A retry would count twice in the switch.
  const patience = { retryMs: 30_000, timeoutMs: 60_000 };
  const clients = await Promise.all(range(SOCKETS).map(() => CacheClient.connect(cache, patience)));
  const tally = { switch: 0, backend: 0, writes: 0, torn: 0, foreign: 0, stale: 0 };
  const random = new Random(thread + 1);
  const writing = new Set<number>();
  const write = async (client: CacheClient, key: number): Promise<void> => {
    writing.add(key);
    const version = Atomics.load(acknowledged, key) + 1;
    await client.set(`key${key}`, valueOf(key, version, valueBytes));
    Atomics.store(acknowledged, key, version);
    writing.delete(key);
    tally.writes++;
  };
  const read = async (client: CacheClient, key: number): Promise<void> => {
    const floor = Atomics.load(acknowledged, key);
    const { value, servedBy } = await client.get(`key${key}`);
    const word = value?.readUInt32LE() ?? key;
    tally[servedBy]++;
    if (value && !value.equals(valueOf(word % 256, word >>> 8, valueBytes))) tally.torn++;
    else if (word % 256 !== key) tally.foreign++;
    else if (word >>> 8 < floor) tally.stale++;
  };
  for (const key of range(KEYS)) if (key % THREADS === thread) await write(clients[0], key);
  let left = reads;
  const call = async (client: CacheClient): Promise<void> => {
    while (left > 0) {
      const key = Math.floor(KEYS * random.fraction() ** 16);
      const mayWrite = key % THREADS === thread && !writing.has(key);
      if (mayWrite && random.below(WRITE_ONE_IN / THREADS) === 0) await write(client, key);
      else {
        left--;
        await read(client, key);
      }
    }
  };
  await Promise.all(range(CALLERS).map((caller) => call(clients[caller % SOCKETS])));
  for (const client of clients) client.close();
  return tally;
}

/** Prints what happened, and resolves to whether every value and both counters were right. */
export async function raceOn(
  { cache, http }: Pick<Deployment, 'cache' | 'http'>,
  reads: number,
  valueBytes: number,
): Promise<boolean> {
  const counted = async (): Promise<number[]> => {
    const response = await fetch(`http://${http}/status`);
    const { counters } = (await response.json()) as ControllerStatus;
    return [counters?.hits ?? NaN, counters?.misses ?? NaN];
  };
  const before = await counted();
  const acknowledged = new Int32Array(new SharedArrayBuffer(4 * KEYS));
  const shared = { cache, reads: Math.ceil(reads / THREADS), acknowledged };
  const tallies = await Promise.all(
    range(THREADS).map(async (thread) => {
      const task: Task = { ...shared, thread, valueBytes };
      const worker = new Worker(new URL(import.meta.url), { workerData: task });
      return ((await once(worker, 'message')) as [Tally])[0];
    }),
  );
  const total = (name: keyof Tally): number => sum(tallies.map((tally) => tally[name]));
  const [hits, misses] = (await counted()).map((count, at) => count - before[at]);
  const faults = (['torn', 'foreign', 'stale'] as const).map((name) => `${total(name)} ${name}`);
  console.log(
    `race of ${valueBytes}-byte values: ${formatCount(total('switch'))} hits (counted ${formatCount(hits)}), ` +
      `${formatCount(total('backend'))} misses (counted ${formatCount(misses)}), ` +
      `${formatCount(total('writes'))} writes; ${faults.join(', ')}`,
  );
  const isSound = total('torn') + total('foreign') + total('stale') === 0;
  return isSound && hits > misses && hits === total('switch') && misses === total('backend');
}

export async function race(reads: number, valueBytes: number): Promise<boolean> {
  const deployment = await deploy({ target: 'xdp', size: RACE_SLOTS, valueBytes });
  try {
    return await raceOn(deployment, reads, valueBytes);
  } finally {
    await deployment.stop();
  }
}

if (!isMainThread) parentPort?.postMessage(await work(workerData as Task));
