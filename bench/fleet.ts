import { randomBytes } from 'node:crypto';
import { median, range } from '../common/arrays.js';
import { findTool } from '../common/tools.js';
import { Fleet } from '../deploy/fleet.js';
import { memcachedServer } from '../experiments/load/servers.js';
import { mayUseXdp, Player } from '../experiments/relief.js';
import { type Cpu, StoreRig } from '../experiments/store-rig.js';
import { HotKeys } from '../kv/gateway/hot-keys.js';
import { printTable, skip, target } from './harness.js';

/** What signed writes cost the gain over a real memcached, and what `hot` costs the gateway. */

const [WRITES, CONNECTIONS, TURNS] = [0.05, 128, 15];
const PACE = { seconds: 1 };
/** As many as a gateway at full speed has in one of its windows. */
const READS = 1_000_000;

async function startRig(fleet: Fleet, writeKey?: string): Promise<() => Promise<Cpu>> {
  const rig = await StoreRig.start(fleet, 'memcached', { target: 'xdp', writeKey });
  const server = await memcachedServer(rig.gateway, CONNECTIONS);
  fleet.defer(() => server.close());
  const player = new Player(server, 'cache:');
  await player.prepare(WRITES);
  await player.play(WRITES, { seconds: 8 });
  return () => rig.costOf(async () => (await player.play(WRITES, PACE)).requests);
}

function hotKeysMicroseconds(): number {
  const keys = range(2 ** 16).map((at) => `cache:${at}`);
  const hotKeys = new HotKeys();
  const before = process.cpuUsage();
  for (let read = 0; read < READS; read++) hotKeys.count(keys[read % keys.length], 0);
  hotKeys.close();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / READS;
}

export async function run(): Promise<void> {
  if (!mayUseXdp() || !findTool('memcached')) {
    skip('the cost of signed writes', 'Linux, root, ip, ethtool and memcached');
    return;
  }
  const fleet = new Fleet(undefined, () => undefined);
  try {
    const rigs = [await startRig(fleet), await startRig(fleet, randomBytes(32).toString('hex'))];
    const turns: Cpu[][] = [];
    while (turns.length < TURNS) turns.push([await rigs[0](), await rigs[1]()]);
    const typical = (rig: number, part: keyof Cpu): number =>
      median(turns.map((turn) => turn[rig][part]));
    const parts = ['store', 'backend', 'gateway'] as const;
    const kept = turns.map(
      ([plain, signed]) => (plain.store + plain.backend) / (signed.store + signed.backend),
    );
    printTable([
      ['µs of CPU for a request, with 5% writes', ...parts],
      ...['unsigned', 'signed'].map((name, rig) => [
        name,
        ...parts.map((part) => typical(rig, part).toFixed(2)),
      ]),
    ]);
    console.log(
      `Single turns keep ${Math.min(...kept).toFixed(2)} to ${Math.max(...kept).toFixed(2)} of the gain.`,
    );
    target('share of the gain that is left with signed writes', median(kept), { atLeast: 0.9 });
    const share = median(range(5).map(hotKeysMicroseconds)) / typical(0, 'gateway');
    target('share of the gateway’s CPU that hot keys take', share, { atMost: 0.03 });
  } finally {
    await fleet.dismantle();
  }
}
