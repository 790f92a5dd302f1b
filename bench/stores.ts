import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClassicLevel } from 'classic-level';
import { Redis } from 'ioredis';
import { median, range } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { findTool } from '../common/tools.js';
import { deploy } from '../deploy/deployment.js';
import { CacheClient } from '../kv/client/client.js';
import { MemC3 } from '../kv/stores/memc3/memc3.js';
import { Silt } from '../kv/stores/silt/silt.js';
import { mix32, Random } from '../sketches/random.js';
import { printTable, skip, target, WORK } from './harness.js';

const MEMORY_MB = 64;
/** Less than memcached takes for an item's header and key, so that it is offered more than fits. */
const MIN_ITEM_BYTES = 64;
const DISK_KEYS = 10e6;
const GROUP = 4000;
const LOOKUPS = 200_000;
/** The fewer bytes a value has, the more of an item is memcached's overhead. */
const VALUE_SIZES = [8, 32, 40, 100, 300, 1000];
const VALUE = Buffer.alloc(32, 'v');

/** 16 bytes, in no order. */
function keyOf(number: number): Buffer {
  return Buffer.from((mix32(number) >>> 0).toString(16).padStart(16, '0'));
}

/** A real server on a Unix socket, for the length of `use`. */
async function withServer<T>(
  program: string,
  flags: (socket: string) => string[],
  use: (socket: string) => Promise<T>,
): Promise<T> {
  const socket = join(WORK, `${program}.sock`);
  const server = spawn(program, flags(socket), { stdio: 'ignore' });
  try {
    await sleep(500);
    return await use(socket);
  } finally {
    server.kill('SIGKILL');
    await rm(socket, { force: true });
  }
}

/** With -M it refuses rather than evicts. Its hash table lies outside its limit, and ours inside. */
async function memcachedCapacity(path: string, value: Buffer): Promise<number> {
  const socket = connect(path);
  const replies = text(socket);
  for (let key = 0; key < (MEMORY_MB * 2 ** 20) / (MIN_ITEM_BYTES + value.length); key++) {
    if (
      !socket.write(
        `set ${keyOf(key).toString()} 0 0 ${value.length} noreply\r\n${value.toString()}\r\n`,
      )
    )
      await once(socket, 'drain');
  }
  socket.write('stats\r\nquit\r\n');
  return Number(/curr_items (\d+)/.exec(await replies)?.[1]);
}

function filledMemC3(value: Buffer): MemC3 {
  const table = new MemC3(MEMORY_MB * 2 ** 20);
  while (table.set(keyOf(table.size), value));
  return table;
}

async function memory(): Promise<void> {
  target('MemC3’s index’s load, at 32-byte values', filledMemC3(VALUE).load, { atLeast: 0.93 });
  if (!findTool('memcached')) {
    skip('the race with memcached', 'memcached on PATH');
    return;
  }
  const user = process.getuid?.() === 0 ? ['-u', 'root'] : [];
  const rows = [[`value bytes, in ${MEMORY_MB} MiB`, 'MemC3’s items', 'memcached’s', 'ratio']];
  for (const bytes of VALUE_SIZES) {
    const value = Buffer.alloc(bytes, 'v');
    const ours = filledMemC3(value).size;
    const theirs = await withServer(
      'memcached',
      (socket) => ['-s', socket, '-m', String(MEMORY_MB), '-M', ...user],
      (socket) => memcachedCapacity(socket, value),
    );
    rows.push([...[bytes, ours, theirs].map(formatCount), (ours / theirs).toFixed(2)]);
    if (bytes === VALUE.length)
      target('its items over memcached’s, at 32', ours / theirs, { atLeast: 1.3 });
  }
  printTable(rows);
}

interface DiskStore {
  write(keys: Buffer[]): Promise<unknown>;
  read(key: Buffer): Promise<Buffer | undefined> | Buffer | undefined;
}

async function perSecond(count: number, work: () => Promise<void>): Promise<string> {
  const start = performance.now();
  await work();
  return formatCount(count / ((performance.now() - start) / 1000));
}

async function rates(store: DiskStore): Promise<string[]> {
  const random = new Random(1);
  return [
    await perSecond(DISK_KEYS, async () => {
      for (let first = 0; first < DISK_KEYS; first += GROUP)
        await store.write(range(GROUP).map((at) => keyOf(first + at)));
    }),
    await perSecond(LOOKUPS, async () => {
      for (let lookup = 0; lookup < LOOKUPS; lookup++) {
        if (!(await store.read(keyOf(random.below(DISK_KEYS))))?.equals(VALUE))
          throw new Error('a key was lost');
      }
    }),
  ];
}

async function disk(): Promise<void> {
  const folders = ['silt', 'leveldb'].map((name) => join(WORK, name));
  const clear = (): Promise<unknown> =>
    Promise.all(folders.map((folder) => rm(folder, { recursive: true, force: true })));
  await clear();
  const silt = await Silt.open(folders[0]);
  let peakBytes = 0;
  const ours = await rates({
    async write(keys) {
      await Promise.all(keys.map((key) => silt.set(key, VALUE)));
      peakBytes = Math.max(peakBytes, silt.costs.memoryBytes);
    },
    read: (key) => silt.get(key),
  });
  const { reads } = silt.costs;
  await silt.close();
  const level = new ClassicLevel<Buffer, Buffer>(folders[1], {
    keyEncoding: 'buffer',
    valueEncoding: 'buffer',
  });
  const theirs = await rates({
    write: (keys) =>
      level.batch(
        keys.map((key) => ({ type: 'put', key, value: VALUE })),
        { sync: true },
      ),
    read: (key) => level.getSync(key),
  });
  await level.close();
  await clear();
  printTable([
    ['10 M keys', 'synced writes a second', 'lookups a second'],
    ['SILT', ...ours],
    ['LevelDB', ...theirs],
  ]);
  target('SILT’s index bytes a key, at their peak', peakBytes / DISK_KEYS, { atMost: 2 });
  target('its reads a lookup', reads / LOOKUPS, { atMost: 1.1 });
}

async function timeOutsideWrites(path: string): Promise<void> {
  const redis = new Redis(path);
  const deployment = await deploy({ target: 'embedded', stores: [`redis:?path=${path}`] });
  const client = await CacheClient.connect(deployment.cache);
  const delays: number[] = [];
  try {
    for (const version of range(200).map(String)) {
      const start = performance.now();
      await redis.set('key', version);
      while (String((await client.get('key')).value) !== version);
      delays.push(performance.now() - start);
      while ((await client.get('key')).servedBy !== 'switch');
    }
  } finally {
    client.close();
    redis.disconnect();
    await deployment.stop();
  }
  target(
    `ms until a write to Redis shows, at worst (median ${median(delays).toFixed(2)})`,
    Math.max(...delays),
    { atMost: 100 },
  );
}

export async function run(): Promise<void> {
  await memory();
  if (findTool('redis-server'))
    await withServer(
      'redis-server',
      (socket) => ['--port', '0', '--unixsocket', socket, '--save', ''],
      timeOutsideWrites,
    );
  else skip('Redis’s tracking', 'redis-server on PATH');
  console.log();
  await disk();
}
