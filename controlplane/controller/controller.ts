import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { messageOf } from '../../common/errors.js';
import { EMPTY_LAG, HEADROOM, ageOf } from '../../p4/scores.js';
import type { Round } from '../maintenance/maintenance.js';
import { P4RuntimeClient } from '../p4runtime/client.js';
import type { Blueprint } from './blueprint.js';
import { readCounters } from './counters.js';
import { Refusals } from './refusals.js';
import { type Slot, ticksBehind } from './slots.js';
import type { ControllerStatus, RoundReport } from './status.js';
import { Term } from './term.js';

interface Events {
  /** The switch is programmed and has answered a probe. */
  primary: [];
  standby: [];
  problem: [message: string];
  /** No retry would help, so the controller has closed. */
  refused: [message: string];
  roundStart: [];
  round: [RoundReport];
}

function summaryOf({
  geometry,
  pipes,
  build,
}: Blueprint): Pick<ControllerStatus, 'slots' | 'rule'> {
  return { slots: pipes.length * geometry.ways * geometry.buckets, rule: build.rule };
}

/** Keeps one switch programmed and its water level fresh, for as long as it is that switch's primary. */
export class Controller extends EventEmitter<Events> {
  private readonly client: P4RuntimeClient;
  private readonly known: ControllerStatus;
  private readonly refusals = new Refusals();
  private term?: Term;

  constructor(
    private blueprint: Blueprint,
    private readonly log: Logger,
  ) {
    super();
    const { client } = blueprint;
    this.known = {
      state: 'connecting',
      switch: client.address,
      ...summaryOf(blueprint),
      rounds: 0,
    };
    this.client = new P4RuntimeClient(client)
      .on('primary', () => void this.takeOver())
      .on('backup', () => this.standDown('standby'))
      .on('disconnected', () => this.standDown('connecting'))
      .on('packet', ({ payload }) => this.term?.onPacket(payload))
      .on('problem', (error) => {
        if (this.refusals.endsStream(error))
          this.giveUp(`device ${blueprint.quirks.deviceId}`, error);
        else this.report(error);
      });
  }

  async status(): Promise<ControllerStatus> {
    const counters =
      this.known.state === 'primary'
        ? await readCounters(this.client, this.blueprint.dialect).catch(() => undefined)
        : undefined;
    return { ...this.known, counters };
  }

  get state(): Pick<ControllerStatus, 'state' | 'problem'> {
    return this.known;
  }

  slots(): AsyncGenerator<Slot> {
    if (this.term && this.known.state === 'primary') return this.term.slots.occupied();
    throw new Error(`only the primary can read slots, and this controller is ${this.known.state}`);
  }

  /** Programs the switch anew, as after a broken link. What has not changed is left as it is. */
  reconfigure(blueprint: Blueprint): void {
    this.blueprint = blueprint;
    if (!this.term) return;
    this.standDown('connecting');
    this.client.reconnect();
  }

  close(): void {
    this.client.close();
  }

  private async takeOver(): Promise<void> {
    this.refusals.admit();
    const fail = (error: unknown): void => {
      if (this.term !== term) return;
      this.report(error);
      this.client.reconnect();
    };
    const term = (this.term = new Term(this.client, this.blueprint, {
      onPush: () => this.notePush(),
      onRoundStart: () => this.emit('roundStart'),
      onRound: (round, pipe) => this.record(round, pipe),
      onFailure: fail,
    }));
    this.known.state = 'programming';
    try {
      const keptCache = await term.begin();
      if (this.term !== term) return;
      this.refusals.forget();
      this.blueprint = term.blueprint;
      Object.assign(
        this.known,
        { state: 'primary', problem: undefined },
        summaryOf(term.blueprint),
      );
      this.log.info({ keptCache, slots: this.known.slots }, 'primary');
      this.emit('primary');
    } catch (error) {
      if (this.term === term && this.refusals.endsProgramming(error))
        this.giveUp(term.loading, error);
      else fail(error);
    }
  }

  private notePush(): void {
    if (this.blueprint.quirks.pushRemovesPorts)
      this.log.warn('on a chip, the push has removed the switch’s ports; add and enable them now');
  }

  private giveUp(what: string, error: unknown): void {
    this.close();
    this.known.problem = `the switch at ${this.known.switch} refused ${what}: ${messageOf(error)}`;
    this.emit('refused', this.known.problem);
  }

  private standDown(state: 'standby' | 'connecting'): void {
    this.term?.end();
    this.term = undefined;
    this.known.state = state;
    this.log.info(state);
    if (state !== 'standby') return;
    this.refusals.admit();
    this.refusals.forget();
    this.emit('standby');
  }

  private report(error: unknown): void {
    const problem = messageOf(error);
    if (problem !== this.known.problem) this.log.warn({ problem }, 'trouble with the switch');
    this.known.problem = problem;
    this.emit('problem', problem);
  }

  private record({ settings, protectedShare, ages, now, startedAt }: Round, pipe: number): void {
    const waterAge = 'waterAge' in settings ? settings.waterAge : ageOf(settings.waterScore, now);
    const inUse = ages.filter((age) => age < HEADROOM + EMPTY_LAG);
    const report = {
      ...(this.blueprint.pipes.length > 1 && { pipe }),
      finishedAt: Date.now(),
      milliseconds: performance.now() - startedAt,
      waterLevel: ticksBehind(waterAge, this.blueprint, settings.tick),
      protectedShare,
      ages: Array.from(inUse, (age) => ticksBehind(age, this.blueprint, settings.tick)),
      emptySlots: ages.length - inUse.length,
    };
    this.known.rounds++;
    this.known.lastRound = report;
    this.log.debug({ waterLevel: report.waterLevel, milliseconds: report.milliseconds }, 'round');
    this.emit('round', report);
  }
}
