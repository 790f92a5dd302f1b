import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { LOOPBACK, parseAddress } from '../common/address.js';
import { median, range } from '../common/arrays.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { findTool, runTool } from '../common/tools.js';
import { canCountCpu, cpuMicroseconds } from '../experiments/cpu.js';
import { deploy, type DeployOptions } from '../deploy/deployment.js';
import { Fleet } from '../deploy/fleet.js';
import { freeTcpPorts } from '../deploy/target.js';
import { startServer } from '../experiments/store-rig.js';
import { skip, WORK } from './harness.js';

/** A whole deployment, and twemproxy, each in front of the same memcached. */

const TURNS = 5;
const TURN_SECONDS = 2;
const WARM_SECONDS = 4;
const [KEYS, BYTES] = [10_000, 32];
const LOAD = join(WORK, 'load');

export interface Load {
  keys?: number;
  verb?: 'set';
  connections?: number;
  depth?: number;
  keysPerGet?: number;
  bytes?: number;
}

export interface Proxy {
  port: number;
  pid: number;
}

/** Keys a second, and the proxy's own CPU for each in microseconds. */
export type Figures = Record<'rate' | 'cpu', number>;

/** For each turn. */
export type Race = Record<'ours' | 'theirs', Figures>[];

async function fill(port: number, { bytes = BYTES, keys = KEYS }: Load): Promise<void> {
  const socket = connect(port, LOOPBACK).resume();
  for (const key of range(keys)) {
    const line = `set ${bytes}:${String(key).padStart(6, '0')} 0 0 ${bytes} noreply`;
    if (!socket.write(`${line}\r\n${'v'.repeat(bytes)}\r\n`)) await once(socket, 'drain');
  }
  await once(socket.end('quit\r\n'), 'close');
}

async function measure({ port, pid }: Proxy, load: Load, seconds: number): Promise<Figures> {
  const { verb = 'get', connections = 32, depth = 1, keysPerGet = 1 } = load;
  const { bytes = BYTES, keys = KEYS } = load;
  const words = [port, verb, connections, depth, keysPerGet, bytes, keys, seconds];
  const before = cpuMicroseconds(pid);
  const rate = Number((await runTool(LOAD, words.map(String))).stdout);
  return { rate, cpu: (cpuMicroseconds(pid) - before) / (rate * seconds) };
}

export async function startTwemproxy(fleet: Fleet, store: number, isRedis = false): Promise<Proxy> {
  const [port, statistics] = await freeTcpPorts(2);
  const config = join(WORK, 'nutcracker.yml');
  writeFileSync(
    config,
    `pool:\n  listen: ${LOOPBACK}:${port}\n  redis: ${String(isRedis)}\n  servers:\n   - ${LOOPBACK}:${store}:1\n`,
  );
  const args = ['-c', config, '-a', LOOPBACK, '-s', String(statistics), '-o', '/dev/null'];
  return { port, pid: await startServer(fleet, 'nutcracker', args, port) };
}

/** One race for each load, or none if a tool is missing. */
export async function raceTwemproxy(
  target: DeployOptions['target'],
  loads: readonly Load[],
): Promise<Race[]> {
  if (!canCountCpu() || !['cc', 'memcached', 'nutcracker'].every(findTool)) {
    skip('the race with twemproxy', 'Linux, and cc, memcached and nutcracker on PATH');
    return [];
  }
  await runTool('cc', ['-O2', '-o', LOAD, join(PACKAGE_ROOT, 'bench/load.c'), '-lm']);
  const fleet = new Fleet(undefined, () => undefined);
  try {
    const [store] = await freeTcpPorts(1);
    const flags = `-l ${LOOPBACK} -p ${store} -u nobody -m 1024`.split(' ');
    await startServer(fleet, 'memcached', flags, store);
    for (const load of loads) await fill(store, load);
    const theirs = await startTwemproxy(fleet, store);
    const stores = [`memcached://${LOOPBACK}:${store}`];
    const deployment = await deploy({ target, gateway: true, stores });
    fleet.defer(() => deployment.stop());
    const { port } = parseAddress(deployment.memcached ?? '', 'the gateway');
    const ours = { port, pid: deployment.pids().gateway as number };
    const races: Race[] = [];
    for (const load of loads) {
      await measure(ours, load, WARM_SECONDS);
      const race: Race = [];
      while (race.length < TURNS)
        race.push({
          ours: await measure(ours, load, TURN_SECONDS),
          theirs: await measure(theirs, load, TURN_SECONDS),
        });
      races.push(race);
    }
    return races;
  } finally {
    await fleet.dismantle();
  }
}

/** The medians of a figure, and the median and range of how well we do. Over 1, we win. */
export function summary(race: Race, figure: keyof Figures): { both: number[]; ratios: number[] } {
  const ratios = race.map(({ ours, theirs }) =>
    figure === 'rate' ? ours.rate / theirs.rate : theirs.cpu / ours.cpu,
  );
  return {
    both: (['ours', 'theirs'] as const).map((who) => median(race.map((turn) => turn[who][figure]))),
    ratios: [median(ratios), Math.min(...ratios), Math.max(...ratios)],
  };
}
