import { setTimeout as sleep } from 'node:timers/promises';
import { decodePacketIn } from '../../p4/probes.js';
import type { Round } from '../maintenance/maintenance.js';
import type { Collection, P4RuntimeClient } from '../p4runtime/client.js';
import { type Entity, fingerprint, type TableEntry } from '../p4runtime/entities.js';
import { P4RuntimeError } from '../p4runtime/errors.js';
import { P4Info } from '../p4runtime/p4info.js';
import { type Blueprint, forRunningProgram, planFor } from './blueprint.js';
import { readCounters } from './counters.js';
import { contentsOf } from './entries.js';
import { PipeSettings } from './pipe-settings.js';
import { isFlushRole, ownerOf, rolesOf } from './roles.js';
import { SlotReader } from './slots.js';
import { Tuner } from './tuner.js';

const POLL_MS = 50;
const REPLICATION_NAMES = {
  cloneSessions: 'the clone session',
  multicastGroups: 'the multicast groups',
};

interface TermListener {
  onPush(): void;
  onRoundStart(): void;
  onRound(round: Round, pipe: number): void;
  onFailure(error: unknown): void;
}

/** The controller's work from becoming primary until it stops being so. */
export class Term {
  /** What `begin` is loading, for the message if the switch refuses it. */
  loading = 'the pipeline';
  readonly slots = new SlotReader(
    () => this.blueprint,
    (packet) => this.send(packet),
    (pipe) => this.settings.find((settings) => settings.pipe === pipe)?.tick,
  );
  private settings: PipeSettings[] = [];
  private readonly tuners = new Map<number, Tuner>();
  private ended = false;
  private writing = Promise.resolve();

  constructor(
    private readonly client: P4RuntimeClient,
    public blueprint: Blueprint,
    private readonly listener: TermListener,
  ) {}

  /** Programs the switch as far as it needs. Returns whether it had a warm cache to keep. */
  async begin(): Promise<boolean> {
    const { client, listener } = this;
    const isKept = this.blueprint.config.pipeline === 'keep';
    const pushed = !isKept && (await client.ensurePipeline(this.blueprint.pipeline));
    if (pushed) listener.onPush();
    const isEmptied = isKept ? await this.join() : pushed;
    const { config, dialect, quirks, pipes } = this.blueprint;
    const isWarm = await this.configure(isEmptied);
    const groups = isKept ? [] : await this.floodGroups();
    for (const [collection, wanted] of contentsOf(config, dialect))
      await this.load(collection, wanted, pushed, groups);
    this.checkRunning();
    for (const pipe of pipes) await this.slots.probe({ pipe, bucket: 0 });
    this.checkRunning();
    for (const settings of this.settings) this.tuners.set(settings.pipe, this.startTuner(settings));
    if (isWarm) this.startRounds();
    if (!quirks.clonesToCpu)
      this.pollForRounds().catch((error: unknown) => listener.onFailure(error));
    return isWarm;
  }

  onPacket(frame: Buffer): void {
    const { build, config, dialect } = this.blueprint;
    const packet = decodePacketIn(frame, build);
    if (packet?.kind === 'round due') {
      const backend = config.backends.find(
        ({ address }) => address.ip === packet.from.ip && address.port === packet.from.port,
      );
      if (backend) this.tuners.get(ownerOf(backend.port, dialect))?.onRoundDue();
    } else if (packet && !this.slots.accept(packet) && packet.kind === 'answer')
      this.tuners.get(packet.pipe)?.onAnswer(packet);
  }

  end(): void {
    this.ended = true;
    this.slots.close();
    for (const tuner of this.tuners.values()) tuner.stop();
  }

  /**
   * Takes the program that is running. No push empties the cache when its size or its backends change,
   * so this does it by hand, with the cache off meanwhile. Returns whether it did.
   */
  private async join(): Promise<boolean> {
    const { client } = this;
    const p4info = await client.readP4Info();
    if (!p4info)
      throw new P4RuntimeError('UNAVAILABLE', 'the switch has no pipeline yet; push yours');
    client.useP4Info(p4info);
    const blueprint = (this.blueprint = forRunningProgram(this.blueprint, p4info));
    const [info, table] = [new P4Info(p4info), `${blueprint.dialect.prefix}roles`];
    const print = (entities: Entity[]): string =>
      entities
        .map((entity) => fingerprint(entity, info))
        .sort()
        .join();
    const roles = rolesOf(blueprint.config, blueprint.dialect);
    const isSame =
      (await new PipeSettings(client, blueprint, 0).read())?.buckets ===
        blueprint.geometry.buckets && print(await client.read({ table })) === print(roles);
    if (isSame) return false;
    await client.sync({ table }, roles.filter(isFlushRole));
    await this.slots.flush();
    return true;
  }

  /** Returns whether the switch had settings to keep. */
  private async configure(isEmptied: boolean): Promise<boolean> {
    const { client, blueprint } = this;
    this.loading = `the table ${blueprint.dialect.prefix}settings`;
    this.settings = blueprint.pipes.map((pipe) => new PipeSettings(client, blueprint, pipe));
    let isWarm = false;
    for (const settings of this.settings) {
      this.checkRunning();
      if (await settings.adopt(isEmptied)) isWarm = true;
    }
    return isWarm;
  }

  /** Those that an earlier config made are ours too. */
  private async floodGroups(): Promise<number[]> {
    const floods = (await this.client.read({ table: 'floods' })) as TableEntry<bigint>[];
    return floods.map(({ params }) => Number(params?.group));
  }

  private async load(
    collection: Collection,
    wanted: Entity[],
    afterPush: boolean,
    oldGroups: number[],
  ): Promise<void> {
    const { clonesToCpu, hidesOldGroups } = this.blueprint.quirks;
    if (collection === 'cloneSessions' && !clonesToCpu) return;
    const isTable = typeof collection === 'object';
    this.loading = isTable ? `the table ${collection.table}` : REPLICATION_NAMES[collection];
    const idOf = (entity: Entity): number | undefined =>
      'table' in entity
        ? undefined
        : 'cloneSession' in entity
          ? entity.cloneSession
          : entity.multicastGroup;
    const ours = [...wanted.map(idOf), ...(collection === 'multicastGroups' ? oldGroups : [])];
    // Another client's push may have hidden a group. Only deleting it anew drops its old replicas.
    const steps = afterPush && hidesOldGroups && !isTable ? [wanted, [], wanted] : [wanted];
    for (const contents of steps) {
      this.checkRunning();
      await this.client.sync(
        collection,
        contents,
        (entity) => isTable || ours.includes(idOf(entity)),
      );
    }
  }

  /**
   * Counts the replies to misses, as the switch does when it can call for a round itself. The counts
   * come summed over the pipes, so all are taken to be due when any may be.
   */
  private async pollForRounds(): Promise<void> {
    let atLastRound: number | undefined;
    while (!this.ended) {
      const { fills, refusals, overtaken } = await readCounters(
        this.client,
        this.blueprint.dialect,
      );
      const replies = fills + refusals + overtaken;
      atLastRound = Math.min(atLastRound ?? replies, replies);
      if (replies - atLastRound >= Math.min(...this.settings.map((of) => of.roundMisses))) {
        atLastRound = replies;
        this.startRounds();
      }
      await sleep(POLL_MS);
    }
  }

  private startRounds(): void {
    for (const tuner of this.tuners.values()) tuner.onRoundDue();
  }

  private checkRunning(): void {
    if (this.ended) throw new Error('the controller is no longer primary');
  }

  private send(packet: Buffer): void {
    if (!this.ended) this.client.sendPacket(packet);
  }

  private startTuner(settings: PipeSettings): Tuner {
    const { listener } = this;
    return new Tuner(planFor(this.blueprint), settings.pipe, {
      send: (packet) => this.send(packet),
      onRoundStart: () => listener.onRoundStart(),
      onFailure: (error) => listener.onFailure(error),
      onRound: (round) => {
        this.writing = this.writing
          .then(() => this.checkRunning())
          .then(() => settings.write(round.settings))
          .then(
            () => listener.onRound(round, settings.pipe),
            (error: unknown) => listener.onFailure(error),
          );
      },
    });
  }
}
