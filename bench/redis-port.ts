import { LOOPBACK, parseAddress } from '../common/address.js';
import { findTool, runTool } from '../common/tools.js';
import { cpuMicroseconds } from '../experiments/cpu.js';
import { deploy } from '../deploy/deployment.js';
import { Fleet } from '../deploy/fleet.js';
import { freeTcpPorts } from '../deploy/target.js';
import { mayUseXdp } from '../experiments/relief.js';
import { startServer, STORES } from '../experiments/store-rig.js';
import { printTable, skip } from './harness.js';
import { type Figures, type Proxy, type Race, startTwemproxy, summary } from './twemproxy.js';

/** What the gateway spends on a Redis client's command, beside twemproxy in front of the same Redis. */

const TURNS = 5;
const LOADS = [
  { name: 'GET, a hit', words: 'GET key:__rand_int__', depth: 1 },
  { name: 'HGET, passed on', words: 'HGET hash:__rand_int__ field', depth: 1 },
  { name: 'HGET, 32 in a pipeline', words: 'HGET hash:__rand_int__ field', depth: 32 },
  { name: 'INCR, passed on and told to the switch', words: 'INCR n:__rand_int__', depth: 1 },
  { name: 'INCR, 32 in a pipeline', words: 'INCR n:__rand_int__', depth: 32 },
];

async function measure(
  { port, pid }: Proxy,
  { words, depth }: (typeof LOADS)[number],
): Promise<Figures> {
  const count = depth > 1 ? 100_000 : 30_000;
  const [before, start] = [cpuMicroseconds(pid), performance.now()];
  await runTool(
    'redis-benchmark',
    `-p ${port} -q -c 32 -r 10000 -n ${count} -P ${depth} ${words}`.split(' '),
  );
  return {
    rate: (1000 * count) / (performance.now() - start),
    cpu: (cpuMicroseconds(pid) - before) / count,
  };
}

export async function run(): Promise<void> {
  if (!mayUseXdp() || !['redis-server', 'redis-benchmark', 'nutcracker'].every(findTool)) {
    skip(
      'the Redis port',
      'Linux, root, ip, ethtool, redis-server, redis-benchmark and nutcracker',
    );
    return;
  }
  const fleet = new Fleet(undefined, () => undefined);
  try {
    const [store] = await freeTcpPorts(1);
    await startServer(fleet, 'redis-server', STORES.Redis.flags(store), store);
    const theirs = await startTwemproxy(fleet, store, true);
    const deployment = await deploy({
      target: 'xdp',
      gateway: true,
      stores: [`redis://${LOOPBACK}:${store}`],
    });
    fleet.defer(() => deployment.stop());
    const ours = {
      port: parseAddress(deployment.redis ?? '', 'the port').port,
      pid: deployment.pids().gateway as number,
    };
    await measure(theirs, { name: '', words: `SET key:__rand_int__ ${'v'.repeat(32)}`, depth: 32 });
    const rows = [];
    for (const load of LOADS) {
      await measure(ours, load);
      const race: Race = [];
      while (race.length < TURNS)
        race.push({ ours: await measure(ours, load), theirs: await measure(theirs, load) });
      const { both, ratios } = summary(race, 'cpu');
      rows.push([load.name, ...[...both, ...ratios].map((figure) => figure.toFixed(2))]);
    }
    printTable([
      ['µs of CPU for a command', 'gateway', 'twemproxy', 'theirs over ours', 'least', 'most'],
      ...rows,
    ]);
  } finally {
    await fleet.dismantle();
  }
}
