import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodePacketIn } from '../../p4/probes.js';
import type { ScoreSettings } from '../../p4/scores.js';
import type { Round } from '../maintenance/maintenance.js';
import type { Collection, P4RuntimeClient } from '../p4runtime/client.js';
import { type Entity, fingerprint, type TableEntry } from '../p4runtime/entities.js';
import { P4RuntimeError } from '../p4runtime/errors.js';
import { P4Info } from '../p4runtime/p4info.js';
import { type Blueprint, forRunningProgram, planFor } from './blueprint.js';
import { readCounters } from './counters.js';
import { contentsOf, isFlushRole, rolesOf, settingsEntry, settingsIn } from './entries.js';
import { SlotReader } from './slots.js';
import { Tuner } from './tuner.js';

const POLL_MS = 50;
const REPLICATION_NAMES = {
  cloneSessions: 'the clone session',
  multicastGroups: 'the multicast groups',
};

export interface TermListener {
  onPush(): void;
  onRoundStart(): void;
  onRound(round: Round): void;
  onFailure(error: unknown): void;
}

/** The controller's work from becoming primary until it stops being so. */
export class Term {
  /** What `begin` is loading, for the message if the switch refuses it. */
  loading = 'the pipeline';
  readonly slots = new SlotReader(
    () => this.blueprint,
    (packet) => this.send(packet),
  );
  private tuner?: Tuner;
  private ended = false;
  private epoch = randomInt(1, 2 ** 32);
  private roundMisses = Infinity;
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
    const { config, dialect, quirks } = this.blueprint;
    const isWarm = await this.configure(isEmptied);
    const groups = isKept ? [] : await this.floodGroups();
    for (const [collection, wanted] of contentsOf(config, dialect))
      await this.load(collection, wanted, pushed, groups);
    this.checkRunning();
    await this.slots.probe({ bucket: 0 });
    this.checkRunning();
    this.tuner = this.startTuner();
    if (isWarm) this.tuner.onRoundDue();
    if (!quirks.clonesToCpu)
      this.pollForRounds().catch((error: unknown) => listener.onFailure(error));
    return isWarm;
  }

  onPacket(frame: Buffer): void {
    const packet = decodePacketIn(frame, this.blueprint.build);
    if (packet?.kind === 'round due') {
      const isOurs = this.blueprint.config.backends.some(
        ({ address }) => address.ip === packet.from.ip && address.port === packet.from.port,
      );
      if (isOurs) this.tuner?.onRoundDue();
    } else if (packet && !this.slots.accept(packet) && packet.kind === 'answer')
      this.tuner?.onAnswer(packet);
  }

  end(): void {
    this.ended = true;
    this.slots.close();
    this.tuner?.stop();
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
      (await this.readSettings())?.buckets === blueprint.geometry.buckets &&
      print(await client.read({ table })) === print(roles);
    if (isSame) return false;
    await client.sync({ table }, roles.filter(isFlushRole));
    await this.slots.flush();
    return true;
  }

  private async readSettings(): Promise<ReturnType<typeof settingsIn>> {
    const table = `${this.blueprint.dialect.prefix}settings`;
    return settingsIn(await this.client.readDefaultAction(table));
  }

  /** Returns whether the switch had settings to keep. */
  private async configure(isEmptied: boolean): Promise<boolean> {
    this.loading = `the table ${this.blueprint.dialect.prefix}settings`;
    const { initial } = planFor(this.blueprint);
    const found = isEmptied ? undefined : await this.readSettings();
    this.roundMisses = (found ?? initial).roundMisses;
    this.slots.tick = found?.tick;
    if (found) this.epoch = found.epoch;
    else await this.write(initial);
    return found !== undefined;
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

  /** Counts the replies to misses, as the switch does when it can call for a round itself. */
  private async pollForRounds(): Promise<void> {
    let atLastRound: number | undefined;
    while (!this.ended) {
      const { fills, refusals, overtaken } = await readCounters(
        this.client,
        this.blueprint.dialect,
      );
      const replies = fills + refusals + overtaken;
      atLastRound = Math.min(atLastRound ?? replies, replies);
      if (replies - atLastRound >= this.roundMisses) {
        atLastRound = replies;
        this.tuner?.onRoundDue();
      }
      await sleep(POLL_MS);
    }
  }

  private checkRunning(): void {
    if (this.ended) throw new Error('the controller is no longer primary');
  }

  private send(packet: Buffer): void {
    if (!this.ended) this.client.sendPacket(packet);
  }

  private startTuner(): Tuner {
    const { listener } = this;
    return new Tuner(planFor(this.blueprint), {
      send: (packet) => this.send(packet),
      onRoundStart: () => listener.onRoundStart(),
      onFailure: (error) => listener.onFailure(error),
      onRound: (round) => {
        this.roundMisses = round.settings.roundMisses;
        this.writing = this.writing
          .then(() => this.write(round.settings))
          .then(
            () => listener.onRound(round),
            (error: unknown) => listener.onFailure(error),
          );
      },
    });
  }

  private async write(settings: ScoreSettings): Promise<void> {
    this.checkRunning();
    this.slots.tick = settings.tick;
    const { geometry, dialect } = this.blueprint;
    const entity = settingsEntry(settings, geometry, this.epoch, dialect);
    await this.client.write([{ type: 'MODIFY', entity }]);
  }
}
