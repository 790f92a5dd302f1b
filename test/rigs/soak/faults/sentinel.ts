import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import { LOOPBACK } from '../../../../common/address.js';
import { fieldOf, type Servers } from '../servers.js';
import { demand } from '../waiting.js';
import { oneAtATime, type Scene, type Store } from './fault.js';
import { kill } from './processes.js';

const NAME = 'soak';
/** So that a busy machine brings no failover of which the checker has not been told. */
const CALM_MS = 600_000;
const ALERT_MS = 500;
/** With Sentinel's own periods, a replaced primary takes writes for ten seconds. */
const PERIODS = 'info-period 200 publish-period 100 tilt-period 1000'.split(' ');

interface Node {
  part: string;
  port: number;
  redis: Redis;
}

async function ask({ redis }: Node, field: string): Promise<string | undefined> {
  return fieldOf(await redis.info('replication'), field);
}

/** A primary, its replica and their Sentinel. */
class Group {
  constructor(
    private readonly sentinel: Redis,
    private primary: Node,
    private replica: Node,
  ) {}

  async force(scene: Scene): Promise<void> {
    const { primary, replica } = this;
    // It refuses, or gives up, if its news of the replica is not fresh.
    const isPromoted = async (): Promise<boolean> => {
      if ((await ask(replica, 'role')) === 'master') return true;
      await this.sentinel.call('SENTINEL', 'FAILOVER', NAME).catch(() => undefined);
      return false;
    };
    const isDemoted = async (): Promise<boolean> => (await ask(primary, 'role')) === 'slave';
    await this.failOver(scene, async () => {
      await demand('the replica to be promoted', isPromoted, scene.signal);
      await demand('the old primary to become a replica', isDemoted, scene.signal);
    });
  }

  async killPrimary(scene: Scene): Promise<void> {
    await this.failOver(scene, async () => {
      await kill(scene, this.primary.part);
      await this.suspectAfter(ALERT_MS);
    });
    await this.suspectAfter(CALM_MS);
  }

  /** `depose` must resolve only once the old primary takes no writes. */
  private async failOver(
    { recorder, backend, signal }: Scene,
    depose: () => Promise<void>,
  ): Promise<void> {
    const { primary, replica } = this;
    const isLinked = async (): Promise<boolean> =>
      (await ask(replica, 'master_link_status')) === 'up';
    await demand('the replica to follow its primary', isLinked, signal);
    await recorder.failOver(backend, async () => {
      const offset = Number(await ask(primary, 'master_repl_offset'));
      const hasCaughtUp = async (): Promise<boolean> =>
        Number(await ask(replica, 'slave_repl_offset')) >= offset;
      await demand('the replica to catch up', hasCaughtUp, signal);
      await depose();
    });
    const hasSwitched = async (): Promise<boolean> =>
      (await this.sentinel.info('sentinel')).includes(`address=${LOOPBACK}:${replica.port},`);
    await demand('the Sentinel to name the new primary', hasSwitched, signal);
    [this.primary, this.replica] = [replica, primary];
  }

  private async suspectAfter(milliseconds: number): Promise<void> {
    await this.sentinel.call('SENTINEL', 'SET', NAME, 'down-after-milliseconds', milliseconds);
  }
}

export async function startSentinel(servers: Servers, backend: number): Promise<Store> {
  const ports = [servers.takePort(), servers.takePort()];
  const nodes: Node[] = [];
  for (const [at, port] of ports.entries()) {
    const part = `redis${backend}.${at}`;
    const redis = await servers.redis(part, port, () => [
      ...['--repl-diskless-sync-delay', '0'],
      // One that came back as a primary would be empty, and would empty its replica.
      ...(nodes.length > 0 ? ['--replicaof', LOOPBACK, String(ports[1 - at])] : []),
    ]);
    nodes.push({ part, port, redis });
  }
  const [port, file] = [servers.takePort(), join(servers.folder, `sentinel${backend}.conf`)];
  const settings = [
    `monitor ${NAME} ${LOOPBACK} ${ports[0]} 1`,
    `known-replica ${NAME} ${LOOPBACK} ${ports[1]}`,
    `down-after-milliseconds ${NAME} ${CALM_MS}`,
    `failover-timeout ${NAME} 5000`,
  ];
  await writeFile(file, settings.map((line) => `sentinel ${line}\n`).join(''));
  const sentinel = await servers.redis(`sentinel${backend}`, port, () => [file, '--sentinel']);
  await sentinel.call('SENTINEL', 'DEBUG', ...PERIODS);
  const group = new Group(sentinel, nodes[0], nodes[1]);
  return {
    url: `redis+sentinel://${LOOPBACK}:${port}/${NAME}/${backend}`,
    faults: oneAtATime({
      'force failover': (scene) => group.force(scene),
      'kill primary': (scene) => group.killPrimary(scene),
    }),
  };
}
