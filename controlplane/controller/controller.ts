import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { messageOf } from '../../common/errors.js';
import { EMPTY_LAG, HEADROOM, ageOf } from '../../p4/scores.js';
import type { Round } from '../maintenance/maintenance.js';
import { P4RuntimeClient } from '../p4runtime/client.js';
import type { Blueprint } from './blueprint.js';
import { EVENTS, EVENTS_COUNTER } from './entries.js';
import { type Slot, ticksBehind } from './slots.js';
import type { ControllerStatus, Counters, RoundReport } from './status.js';
import { Term } from './term.js';

interface Events {
  /** The switch is programmed and has answered a probe. */
  primary: [];
  standby: [];
  problem: [message: string];
  roundStart: [];
  round: [RoundReport];
}

/** Keeps one switch programmed and its water level fresh, for as long as it is that switch's primary. */
export class Controller extends EventEmitter<Events> {
  private readonly client: P4RuntimeClient;
  private readonly known: ControllerStatus;
  private term?: Term;

  constructor(
    private readonly blueprint: Blueprint,
    private readonly log: Logger,
  ) {
    super();
    const { geometry, client, build } = blueprint;
    const slots = geometry.ways * geometry.buckets;
    this.known = {
      state: 'connecting',
      switch: client.address,
      slots,
      rule: build.rule,
      rounds: 0,
    };
    this.client = new P4RuntimeClient(client)
      .on('primary', () => void this.takeOver())
      .on('backup', () => this.standDown('standby'))
      .on('disconnected', () => this.standDown('connecting'))
      .on('packet', ({ payload }) => this.term?.onPacket(payload))
      .on('problem', (error) => this.report(error));
  }

  async status(): Promise<ControllerStatus> {
    const counters =
      this.known.state === 'primary' ? await this.counters().catch(() => undefined) : undefined;
    return { ...this.known, counters };
  }

  slots(): AsyncGenerator<Slot> {
    if (this.term && this.known.state === 'primary') return this.term.slots.occupied();
    throw new Error(`only the primary can read slots, and this controller is ${this.known.state}`);
  }

  close(): void {
    this.client.close();
  }

  private async counters(): Promise<Counters> {
    const cells = await this.client.readCounter(EVENTS_COUNTER);
    const packets = (at: number): number =>
      Number(cells.find(({ index }) => index === at)?.packets ?? 0);
    return Object.fromEntries(EVENTS.map((event, at) => [event, packets(at)])) as Counters;
  }

  private async takeOver(): Promise<void> {
    const fail = (error: unknown): void => {
      if (this.term !== term) return;
      this.report(error);
      this.client.reconnect();
    };
    const term = (this.term = new Term(this.client, this.blueprint, {
      onRoundStart: () => this.emit('roundStart'),
      onRound: (round) => this.record(round),
      onFailure: fail,
    }));
    this.known.state = 'programming';
    try {
      const keptCache = await term.begin();
      await term.slots.probe({ bucket: 0 });
      if (this.term !== term) return;
      Object.assign(this.known, { state: 'primary', problem: undefined });
      this.log.info({ keptCache, slots: this.known.slots }, 'primary');
      this.emit('primary');
    } catch (error) {
      fail(error);
    }
  }

  private standDown(state: 'standby' | 'connecting'): void {
    this.term?.end();
    this.term = undefined;
    this.known.state = state;
    this.log.info(state);
    if (state === 'standby') this.emit('standby');
  }

  private report(error: unknown): void {
    const problem = messageOf(error);
    if (problem !== this.known.problem) this.log.warn({ problem }, 'trouble with the switch');
    this.known.problem = problem;
    this.emit('problem', problem);
  }

  private record({ settings, protectedShare, ages, now, startedAt }: Round): void {
    const levelAge =
      this.blueprint.build.rule === 'paper' ? ageOf(settings.level, now) : settings.level;
    const inUse = ages.filter((age) => age < HEADROOM + EMPTY_LAG);
    const report = {
      finishedAt: Date.now(),
      milliseconds: performance.now() - startedAt,
      waterLevel: ticksBehind(levelAge, this.blueprint),
      protectedShare,
      ages: Array.from(inUse, (age) => ticksBehind(age, this.blueprint)),
      emptySlots: ages.length - inUse.length,
    };
    this.known.rounds++;
    this.known.lastRound = report;
    this.log.debug({ waterLevel: report.waterLevel, milliseconds: report.milliseconds }, 'round');
    this.emit('round', report);
  }
}
