import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { LOOPBACK, parseAddress } from '../common/address.js';
import { median, range } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { findTool, runTool } from '../common/tools.js';
import { deploy } from '../deploy/deployment.js';
import { freeTcpPorts } from '../deploy/target.js';
import { printTable, skip, target, WORK } from './harness.js';
import { type Defer, startServer } from './server.js';

const TURNS = 5;
const TURN_SECONDS = 2;
const WARM_SECONDS = 4;
const [KEYS, BYTES] = [10_000, 32];
const LOAD = join(WORK, 'load');

interface Load {
  name: string;
  atLeast?: number;
  keys?: number;
  verb?: 'set';
  connections?: number;
  depth?: number;
  keysPerGet?: number;
  bytes?: number;
}

const LOADS: Load[] = [
  { name: 'single gets', atLeast: 0.5 },
  { name: 'pipelined gets', atLeast: 1.2, connections: 4, depth: 100 },
  { name: '100-key gets', atLeast: 0.25, connections: 4, keysPerGet: 100 },
  { name: 'gets of 200 bytes', atLeast: 0.33, bytes: 200 },
  { name: 'gets of 10 KB', atLeast: 0.15, bytes: 10_000 },
  { name: 'gets of 100 KB', atLeast: 0.15, bytes: 100_000, keys: 1000 },
  { name: 'sets', atLeast: 0.25, verb: 'set' },
  // More keys than the switch has slots.
  { name: 'single gets, of 100,000 keys', keys: 100_000 },
  { name: '100-key gets, of 100,000 keys', keys: 100_000, connections: 4, keysPerGet: 100 },
];

async function fill(port: number, { bytes = BYTES, keys = KEYS }: Load): Promise<void> {
  const socket = connect(port, LOOPBACK).resume();
  for (const key of range(keys)) {
    const line = `set ${bytes}:${String(key).padStart(6, '0')} 0 0 ${bytes} noreply`;
    if (!socket.write(`${line}\r\n${'v'.repeat(bytes)}\r\n`)) await once(socket, 'drain');
  }
  await once(socket.end('quit\r\n'), 'close');
}

async function rate(port: number, load: Load, seconds: number): Promise<number> {
  const {
    verb = 'get',
    connections = 32,
    depth = 1,
    keysPerGet = 1,
    bytes = BYTES,
    keys = KEYS,
  } = load;
  const words = [port, verb, connections, depth, keysPerGet, bytes, keys, seconds];
  return Number((await runTool(LOAD, words.map(String))).stdout);
}

async function race(ours: number, theirs: number): Promise<void> {
  const rows = [['keys a second', 'p4squid', 'twemproxy', 'share', 'least', 'most']];
  const shares: number[] = [];
  for (const load of LOADS) {
    await rate(ours, load, WARM_SECONDS);
    const turns: number[][] = [];
    while (turns.length < TURNS)
      turns.push([await rate(ours, load, TURN_SECONDS), await rate(theirs, load, TURN_SECONDS)]);
    const ratios = turns.map(([one, other]) => one / other);
    shares.push(median(ratios));
    rows.push([
      load.name,
      ...[0, 1].map((at) => formatCount(median(turns.map((rates) => rates[at])))),
      ...[median(ratios), Math.min(...ratios), Math.max(...ratios)].map((share) =>
        share.toFixed(2),
      ),
    ]);
  }
  printTable(rows);
  for (const [at, { name, atLeast }] of LOADS.entries())
    if (atLeast) target(`${name}, over twemproxy’s`, shares[at], { atLeast });
}

/** A whole deployment on the embedded switch, and twemproxy, each in front of the same memcached. */
export async function run(): Promise<void> {
  const missing = ['cc', 'memcached', 'nutcracker'].filter((tool) => !findTool(tool));
  if (missing.length > 0) {
    skip('the race with twemproxy', `${missing.join(', ')} on PATH`);
    return;
  }
  mkdirSync(WORK, { recursive: true });
  await runTool('cc', ['-O2', '-o', LOAD, join(PACKAGE_ROOT, 'bench/load.c'), '-lm']);
  const stops: (() => unknown)[] = [];
  const defer: Defer = (stop) => stops.unshift(stop);
  try {
    const [store, proxy, statistics] = await freeTcpPorts(3);
    await startServer(
      'memcached',
      `-l ${LOOPBACK} -p ${store} -u nobody -m 1024`.split(' '),
      store,
      defer,
    );
    for (const load of LOADS) await fill(store, load);
    const config = join(WORK, 'nutcracker.yml');
    writeFileSync(
      config,
      `pool:\n  listen: ${LOOPBACK}:${proxy}\n  servers:\n   - ${LOOPBACK}:${store}:1\n`,
    );
    await startServer(
      'nutcracker',
      ['-c', config, '-a', LOOPBACK, '-s', String(statistics)],
      proxy,
      defer,
    );
    const stores = [`memcached://${LOOPBACK}:${store}`];
    const deployment = await deploy({ target: 'embedded', gateway: true, stores });
    defer(() => deployment.stop());
    await race(parseAddress(deployment.memcached ?? '', 'the gateway').port, proxy);
  } finally {
    for (const stop of stops) await stop();
  }
}
