import type { Redis } from 'ioredis';
import { LOOPBACK } from '../../../../common/address.js';
import { range } from '../../../../common/arrays.js';
import { KEYS } from '../keys.js';
import { fieldOf, type Servers } from '../servers.js';
import { demand, PATIENCE_MS } from '../waiting.js';
import { linger, oneAtATime, type Scene, type Store } from './fault.js';

const SLOTS_PER_NODE = 2 ** 13;
/** Of the keys. About a quarter of those are on the node that gives slots away. */
const MOVED_SHARE = 0.5;

interface Node {
  id: string;
  port: number;
  redis: Redis;
}

/** A node that took a slot without knowing the latest epoch could lose it again, with its keys. */
function agreement(nodes: readonly Node[], signal: AbortSignal): Promise<void> {
  const agree = async (): Promise<boolean> => {
    const views = await Promise.all(nodes.map(({ redis }) => redis.cluster('INFO')));
    const epochs = new Set(views.map((view) => fieldOf(view, 'cluster_current_epoch')));
    return epochs.size === 1 && views.every((view) => fieldOf(view, 'cluster_state') === 'ok');
  };
  return demand('the Cluster’s nodes to agree', agree, signal);
}

async function slotsOf({ redis, id }: Node, keys: readonly string[]): Promise<number[]> {
  const owned = (await redis.cluster('SLOTS')).filter(([, , owner]) => owner[2] === id);
  const slots = new Set(await Promise.all(keys.map((key) => redis.cluster('KEYSLOT', key))));
  return [...slots].filter((slot) => owned.some(([first, last]) => first <= slot && slot <= last));
}

/** Takes the steps of `redis-cli --cluster reshard`, and lingers while the old owner answers ASK. */
async function moveSlots(nodes: readonly Node[], scene: Scene): Promise<void> {
  const { counters, random, signal } = scene;
  const sizes = await Promise.all(nodes.map((node) => slotsOf(node, KEYS)));
  const [from, to] = sizes[0].length > sizes[1].length ? nodes : nodes.toReversed();
  const keys = KEYS.filter(() => random.fraction() < MOVED_SHARE);
  const slots = await slotsOf(from, [...counters.keys, ...keys]);
  const mark = ({ redis }: Node, state: string, { id }: Node): Promise<unknown> =>
    Promise.all(slots.map((slot) => redis.call('CLUSTER', 'SETSLOT', slot, state, id)));
  const asks = async (): Promise<string | undefined> =>
    fieldOf(await from.redis.info('errorstats'), 'errorstat_ASK');

  const asksBefore = await asks();
  await mark(to, 'IMPORTING', from);
  await mark(from, 'MIGRATING', to);
  for (const slot of slots) {
    const found = await from.redis.cluster('GETKEYSINSLOT', slot, 2 ** 20);
    if (found.length > 0)
      await from.redis.call('MIGRATE', LOOPBACK, to.port, '', 0, PATIENCE_MS, 'KEYS', ...found);
  }
  await demand('a backend to be told ASK', async () => (await asks()) !== asksBefore, signal);
  await linger(scene);
  await mark(to, 'NODE', to);
  await mark(from, 'NODE', to);
  await agreement(nodes, signal);
}

/** Two primaries. */
export async function startCluster(servers: Servers, backend: number): Promise<Store> {
  const nodes: Node[] = [];
  for (const at of range(2)) {
    const [part, port, busPort] = [`redis${backend}.${at}`, servers.takePort(), servers.takePort()];
    const flags = `--cluster-enabled yes --cluster-port ${busPort} --cluster-config-file ${part}.conf`;
    const redis = await servers.redis(part, port, () => flags.split(' '));
    await redis.cluster('SET-CONFIG-EPOCH', at + 1);
    await redis.cluster('ADDSLOTSRANGE', at * SLOTS_PER_NODE, (at + 1) * SLOTS_PER_NODE - 1);
    await nodes.at(0)?.redis.call('CLUSTER', 'MEET', LOOPBACK, port, busPort);
    nodes.push({ id: await redis.cluster('MYID'), port, redis });
  }
  await agreement(nodes, servers.signal);
  return {
    url: `redis+cluster://${nodes.map(({ port }) => `${LOOPBACK}:${port}`).join()}`,
    faults: oneAtATime({ 'move slots': (scene) => moveSlots(nodes, scene) }),
  };
}
