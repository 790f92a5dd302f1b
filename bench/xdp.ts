import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, range, sum } from '../common/arrays.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { findTool } from '../common/tools.js';
import { addHome, launchIn } from '../deploy/cabled.js';
import { deploy } from '../deploy/deployment.js';
import { Fleet } from '../deploy/fleet.js';
import { addCable, freeSubnet } from '../deploy/namespaces.js';
import { CacheClient } from '../kv/index.js';
import { encodeMessage, Op } from '../p4/wire.js';
import { findClang } from '../switches/xdp/object.js';
import { printTable, skip, target, WORK } from './harness.js';

const KEYS = 10_000;
const VALUE_BYTES = 100;
const SECONDS = 2;
const TURNS = 3;
const TICK_MICROSECONDS = 10_000;
const MEMCACHED_PORT = 11211;

/** Runs a load, and returns how many keys it read. */
type Load = () => number;

function compiled(name: string): string {
  const [source, program] = [join(PACKAGE_ROOT, `bench/${name}.c`), join(WORK, name)];
  execFileSync('cc', ['-O2', '-o', program, source, '-lm']);
  return program;
}

/** Of the whole machine, so that the kernel's work counts wherever it is done. */
function busyMicroseconds(): number {
  const [, user, nice, system, , , irq, softIrq] = readFileSync('/proc/stat', 'utf8').split(/\s+/);
  return TICK_MICROSECONDS * sum([user, nice, system, irq, softIrq].map(Number));
}

function cpuPerKey(load: Load): number {
  const before = busyMicroseconds();
  const keys = load();
  return (busyMicroseconds() - before) / keys;
}

async function cachedLoad(fleet: Fleet): Promise<(batch: number) => Load> {
  const deployment = await deploy({ target: 'xdp', size: 2 ** 18 });
  fleet.defer(() => deployment.stop());
  const client = await CacheClient.connect(deployment.cache);
  const keys = range(KEYS).map((key) =>
    Buffer.from(`${VALUE_BYTES}:${String(key).padStart(6, '0')}`),
  );
  for (const key of keys) await client.set(key, Buffer.alloc(VALUE_BYTES, 'v'));
  for (let hits = 0; hits < KEYS;) {
    hits = 0;
    for (const key of keys) if ((await client.get(key)).servedBy === 'switch') hits++;
  }
  client.close();
  const input = Buffer.concat(keys.map((key) => encodeMessage({ op: Op.Get, key })));
  const program = compiled('hits');
  return (batch) => () =>
    Number(
      execFileSync(program, [...deployment.cache.split(':'), `${batch}`, `${SECONDS}`], { input }),
    );
}

/** Behind one veth, with its offloads on. */
async function memcachedLoad(fleet: Fleet): Promise<(connections: number, keys?: number) => Load> {
  const [namespace, subnet] = [await addHome(fleet, 'memcached'), freeSubnet()];
  const [host, device] = [`${subnet}.2`, `sqm${process.pid}`];
  await addCable(
    { namespace, device: 'eth0', address: `${host}/24` },
    { device, address: `${subnet}.1/24` },
  );
  const offloadsOn = ['tx', 'on', 'rx', 'on'];
  execFileSync('ethtool', ['-K', device, ...offloadsOn]);
  execFileSync('ip', ['netns', 'exec', namespace, 'ethtool', '-K', 'eth0', ...offloadsOn]);
  const args = ['-l', host, '-p', `${MEMCACHED_PORT}`, '-u', 'nobody', '-t', '1'];
  await fleet.start(
    fleet.add('memcached', () => launchIn(namespace, { command: 'memcached', args })),
  );
  await sleep(1000);
  const program = compiled('load');
  const rate = (verb: string, connections: number, depth: number, keys: number): number => {
    const words = [
      MEMCACHED_PORT,
      verb,
      connections,
      depth,
      keys,
      VALUE_BYTES,
      KEYS,
      SECONDS,
      host,
    ];
    return Number(execFileSync(program, words.map(String)));
  };
  // Enough to draw even the rarest key.
  for (let round = 0; round < 3; round++) rate('set', 1, 500, 1);
  return (connections, keys = 1) =>
    () =>
      SECONDS * rate('get', connections, 1, keys);
}

async function raceOverVeth(): Promise<void> {
  const fleet = new Fleet(undefined, () => undefined);
  try {
    const [cached, memcached] = [await cachedLoad(fleet), await memcachedLoad(fleet)];
    const loads = [cached(1), memcached(1), cached(32), memcached(32), memcached(1, 100)];
    const turns = range(TURNS).map(() => loads.map(cpuPerKey));
    const costs = loads.map((_, at) => median(turns.map((turn) => turn[at])));
    const [lone, loneGet, batched, batchedGet, multiGet] = costs.map(
      (cost) => `${cost.toFixed(2)} µs`,
    );
    printTable([
      ['CPU for a key, over veth', 'XDP', 'memcached'],
      ['one at a time', lone, loneGet],
      ['32 at a time', batched, batchedGet],
      ['a get of 100 keys', '', multiGet],
    ]);
    target('a hit’s share of a single get’s CPU', costs[0] / costs[1], { atMost: 0.2 });
  } finally {
    await fleet.dismantle();
  }
}

async function racePipeline(): Promise<void> {
  const { pipelineRates } = await import('./xdp-pipeline.js');
  const rates = await pipelineRates();
  printTable([
    ['M frames a second in the pipeline', 'one CPU', 'two', 'times'],
    ...Object.entries(rates).map(([name, [one, two]]) => [
      name,
      ...[one, two, two / one].map((figure) => figure.toFixed(2)),
    ]),
  ]);
  for (const name of ['hits', 'forwarded frames'])
    target(`two CPUs over one, on ${name}`, rates[name][1] / rates[name][0], { atLeast: 1.6 });
  const timeOf = (name: string): number => 1 / rates[name][0] - 1 / rates['feeding alone'][0];
  const share = timeOf('the ceiling') / timeOf('hits');
  target('share of the ceiling’s speed, less the feeding', share, { atLeast: 1, floor: 0.25 });
}

export async function run(): Promise<void> {
  if (process.getuid?.() !== 0 || !findClang() || !['memcached', 'cc'].every(findTool)) {
    skip('XDP', 'root, clang, cc and memcached');
    return;
  }
  await racePipeline();
  console.log();
  await raceOverVeth();
}
