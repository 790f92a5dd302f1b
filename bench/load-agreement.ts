import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from '../common/address.js';
import { median, range } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { findTool, runTool } from '../common/tools.js';
import { Fleet } from '../deploy/fleet.js';
import { freeTcpPorts } from '../deploy/target.js';
import { startServer } from '../experiments/store-rig.js';
import { P4SQUID, printTable, skip, target, WORK } from './harness.js';

const [TURNS, SECONDS] = [5, 3];
/** memcaslap's keys and values, and its mix of sets and gets. */
const MIX = 'key\n16 16 1\nvalue\n32 32 1\ncmd\n0 0.1\n1 0.9\n';
const SAME_MIX = 'zipf:0,keys=2000,requests=200000,writes=0.1';
/** Tracing its system calls makes memcached, and not either generator, the limit. */
const SLOWED = ['strace', '-D', '-f', '-o', '/dev/null'];

/** Left to the scheduler, each generator would meet the server on other cores. */
const [SERVER_CORE, GENERATOR_CORE] = [
  ['-c', '0'],
  ['-c', '1'],
];

/** Requests a second, and their mean latency in milliseconds. */
type Figures = [number, number];

async function ours(server: string, connections: number): Promise<Figures> {
  const flags = `--memcached ${server} --connections ${connections} --seconds ${SECONDS} --warmup 1 --json`;
  const { stdout } = await runTool('taskset', [
    ...GENERATOR_CORE,
    ...P4SQUID,
    'load',
    SAME_MIX,
    ...flags.split(' '),
  ]);
  const report = JSON.parse(stdout) as { throughput: number; latencyMs: { mean: number } };
  return [report.throughput, report.latencyMs.mean];
}

async function memcaslap(server: string, connections: number): Promise<Figures> {
  const mix = join(WORK, 'memcaslap.conf');
  writeFileSync(mix, MIX);
  const flags = `-s ${server} -T 1 -c ${connections} -t ${SECONDS}s -S ${SECONDS}s -F`;
  const { stdout } = await runTool('taskset', [
    ...GENERATOR_CORE,
    'memcaslap',
    ...flags.split(' '),
    mix,
  ]);
  const microseconds = /Total Statistics \([^]*?Avg:\s*(\d+)/.exec(stdout)?.[1];
  return [Number(/TPS: (\d+)/.exec(stdout)?.[1]), Number(microseconds) / 1000];
}

async function compare(wrapper: string[], connections: number): Promise<Figures[]> {
  const [port] = await freeTcpPorts(1);
  const memcached = `memcached -l ${LOOPBACK} -p ${port} -u nobody -t 1`.split(' ');
  const fleet = new Fleet(undefined, () => undefined);
  try {
    await startServer(fleet, 'taskset', [...SERVER_CORE, ...wrapper, ...memcached], port);
    const server = `${LOOPBACK}:${port}`;
    const turns: Figures[][] = [];
    while (turns.length < TURNS)
      turns.push([await ours(server, connections), await memcaslap(server, connections)]);
    return range(2).map(
      (who) => range(2).map((what) => median(turns.map((turn) => turn[who][what]))) as Figures,
    );
  } finally {
    await fleet.dismantle();
  }
}

/** `p4squid load` beside libmemcached's generator, both flat out at one server. */
export async function run(): Promise<void> {
  const missing = ['memcached', 'memcaslap', 'strace', 'taskset'].filter((tool) => !findTool(tool));
  if (missing.length > 0) {
    skip('load beside memcaslap', `${missing.join(', ')} on PATH`);
    return;
  }
  const [slowed, plain] = [await compare(SLOWED, 32), await compare([], 32)];
  const cells = (both: Figures[]): string[] =>
    both.map(([rate, ms]) => `${formatCount(rate)} a second, ${ms.toFixed(2)} ms`);
  printTable([
    ['memcached', 'load', 'memcaslap'],
    ['slowed', ...cells(slowed)],
    ['at full speed', ...cells(plain)],
  ]);
  target('its throughput over memcaslap’s', plain[0][0] / plain[1][0], {
    atLeast: 0.8,
    floor: 0.65,
  });
  for (const [at, what] of ['throughput', 'mean latency'].entries()) {
    const apart = Math.abs(slowed[0][at] / slowed[1][at] - 1);
    target(`share by which ${what} differs, on the slowed server`, apart, {
      atMost: 0.15,
      floor: 0.45,
    });
  }
}
