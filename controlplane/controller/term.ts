import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodePacketIn, encodeProbe } from '../../p4/probes.js';
import type { ScoreSettings } from '../../p4/scores.js';
import { Maintenance, type Round } from '../maintenance/maintenance.js';
import type { Collection, P4RuntimeClient } from '../p4runtime/client.js';
import type { Entity } from '../p4runtime/entities.js';
import { type Blueprint, planFor } from './blueprint.js';
import { readCounters } from './counters.js';
import { contentsOf, SETTINGS_TABLE, settingsEntry, settingsIn } from './entries.js';
import { SlotReader } from './slots.js';

/** A round that takes this long means a dead link, even if the connection seems to be up. */
const STALL_MS = 10_000;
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
  readonly slots: SlotReader;
  private maintenance?: Maintenance;
  private timer?: NodeJS.Timeout;
  private ended = false;
  private epoch = randomInt(1, 2 ** 32);
  private roundStartedAt = 0;
  private roundMisses = Infinity;
  private writing = Promise.resolve();

  constructor(
    private readonly client: P4RuntimeClient,
    private readonly blueprint: Blueprint,
    private readonly listener: TermListener,
  ) {
    this.slots = new SlotReader(blueprint, (packet) => this.send(packet));
  }

  /** Programs the switch as far as it needs. Returns whether it had a warm cache to keep. */
  async begin(): Promise<boolean> {
    const { client, blueprint } = this;
    const plan = planFor(blueprint);
    const pushed = await client.ensurePipeline(blueprint.pipeline);
    if (pushed) this.listener.onPush();
    this.loading = `the table ${SETTINGS_TABLE}`;
    const found = pushed ? undefined : settingsIn(await client.readDefaultAction(SETTINGS_TABLE));
    this.roundMisses = (found ?? plan.initial).roundMisses;
    this.slots.tick = found?.tick;
    if (found) this.epoch = found.epoch;
    else await this.write(plan.initial);
    for (const [collection, wanted] of contentsOf(blueprint.config))
      await this.load(collection, wanted, pushed);
    this.checkRunning();
    const link = {
      sendProbe: (probe: Parameters<typeof encodeProbe>[0]) => this.send(encodeProbe(probe)),
      finishRound: (round: Round) => this.finishRound(round),
    };
    this.maintenance = new Maintenance(plan, link, randomInt(2 ** 32), performance.now());
    this.drive((maintenance, time) => found && maintenance.onRoundDue(time));
    if (!blueprint.quirks.clonesToCpu)
      this.pollForRounds().catch((error: unknown) => this.listener.onFailure(error));
    return found !== undefined;
  }

  onPacket(frame: Buffer): void {
    const packet = decodePacketIn(frame, this.blueprint.build);
    if (packet === 'refused') return;
    if (packet === 'round due') this.drive((maintenance, time) => maintenance.onRoundDue(time));
    else if (!this.slots.accept(packet))
      this.drive((maintenance, time) => maintenance.onAnswer(packet, time));
  }

  end(): void {
    this.ended = true;
    this.maintenance = undefined;
    clearTimeout(this.timer);
  }

  private async load(collection: Collection, wanted: Entity[], afterPush: boolean): Promise<void> {
    const { clonesToCpu, hidesOldGroups } = this.blueprint.quirks;
    if (collection === 'cloneSessions' && !clonesToCpu) return;
    const isTable = typeof collection === 'object';
    this.loading = isTable ? `the table ${collection.table}` : REPLICATION_NAMES[collection];
    // Another client's push may have hidden a group. Only deleting it anew drops its old replicas.
    const steps = afterPush && hidesOldGroups && !isTable ? [wanted, [], wanted] : [wanted];
    for (const contents of steps) {
      this.checkRunning();
      await this.client.sync(collection, contents);
    }
  }

  /** Counts the replies to misses, as the switch does when it can call for a round itself. */
  private async pollForRounds(): Promise<void> {
    let atLastRound: number | undefined;
    while (!this.ended) {
      const { fills, refusals, overtaken } = await readCounters(this.client);
      const replies = fills + refusals + overtaken;
      atLastRound = Math.min(atLastRound ?? replies, replies);
      if (replies - atLastRound >= this.roundMisses) {
        atLastRound = replies;
        this.drive((maintenance, time) => maintenance.onRoundDue(time));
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

  private drive(step: (maintenance: Maintenance, time: number) => void): void {
    const { maintenance } = this;
    if (!maintenance) return;
    const time = performance.now();
    const wasBusy = maintenance.busy;
    step(maintenance, time);
    if (maintenance.busy && !wasBusy) {
      this.roundStartedAt = time;
      this.listener.onRoundStart();
    }
    clearTimeout(this.timer);
    if (maintenance.busy && time - this.roundStartedAt > STALL_MS) {
      return this.listener.onFailure(new Error('the switch does not answer probes; check cpuPort'));
    }
    const wake = (): void => this.drive((same, later) => same.onTimer(later));
    this.timer = setTimeout(wake, maintenance.deadline - time + 1);
  }

  private async write(settings: ScoreSettings): Promise<void> {
    this.checkRunning();
    this.slots.tick = settings.tick;
    const entity = settingsEntry(settings, this.blueprint.geometry, this.epoch);
    await this.client.write([{ type: 'MODIFY', entity }]);
  }

  private finishRound(round: Round): void {
    this.roundMisses = round.settings.roundMisses;
    this.writing = this.writing
      .then(() => this.write(round.settings))
      .then(
        () => this.listener.onRound(round),
        (error: unknown) => this.listener.onFailure(error),
      );
  }
}
