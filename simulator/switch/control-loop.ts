import {
  Maintenance,
  type Round,
  type SwitchLink,
} from '../../controlplane/maintenance/maintenance.js';
import type { Plan } from '../../controlplane/maintenance/plan.js';
import type { Probe } from '../../controlplane/maintenance/sampler.js';
import type { EventQueue } from '../event-queue.js';
import type { PolicyContext } from '../policy.js';
import { REQUESTS_PER_MS, type Timing } from '../timing.js';
import type { ScoreArray } from './score-array.js';

/** The controller's CPU and its link to the switch, around the real maintenance logic. */
class ControlLoop implements SwitchLink {
  private readonly maintenance: Maintenance;
  private readonly events: EventQueue;
  private readonly timing: Timing;
  private busyUntil = 0;

  constructor(
    private readonly array: ScoreArray,
    plan: Plan,
    { events, timing, seed }: PolicyContext,
  ) {
    this.events = events;
    this.timing = timing;
    this.maintenance = new Maintenance(plan, this, seed, 0);
    this.armTimer();
  }

  onRoundDue(): void {
    this.events.afterThisRequest(() => {
      this.toController((time) => this.maintenance.onRoundDue(time));
    });
  }

  sendProbe({ id, bucket }: Probe): void {
    this.toSwitch(() => {
      const answer = {
        id,
        now: this.array.now,
        returns: this.array.returns,
        ...this.array.history,
        ages: this.array.agesIn(bucket),
      };
      this.toController((time) => this.maintenance.onAnswer(answer, time));
    });
  }

  finishRound({ settings, protectedShare }: Round): void {
    this.toSwitch(() => {
      this.array.settings = settings;
      this.array.tally.rounds++;
      this.array.auditLevel(protectedShare);
    });
  }

  private toSwitch(arrive: () => void): void {
    this.array.tally.messages++;
    this.events.at(this.events.now + this.timing.controlDelay, arrive);
  }

  private toController(handle: (timeMs: number) => void): void {
    this.array.tally.messages++;
    const start = Math.max(this.busyUntil, this.events.now + this.timing.controlDelay);
    this.busyUntil = start + this.timing.controlOperation;
    this.events.at(this.busyUntil, () => handle(this.events.now / REQUESTS_PER_MS));
  }

  /** No probe is lost here, so the timer need only keep up with a deadline that moves later. */
  private armTimer(): void {
    this.events.at(Math.ceil(this.maintenance.deadline * REQUESTS_PER_MS) + 1, () => {
      this.maintenance.onTimer(this.events.now / REQUESTS_PER_MS);
      this.armTimer();
    });
  }
}

export function attachController(
  array: ScoreArray,
  plan: Plan,
  context: PolicyContext,
): ScoreArray {
  const loop = new ControlLoop(array, plan, context);
  array.onRoundDue = () => loop.onRoundDue();
  return array;
}
