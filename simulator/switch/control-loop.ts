import {
  Maintenance,
  type Round,
  type SwitchLink,
} from '../../controlplane/maintenance/maintenance.js';
import type { Plan } from '../../controlplane/maintenance/plan.js';
import type { Probe } from '../../controlplane/maintenance/sampler.js';
import type { EventQueue } from '../event-queue.js';
import type { PolicyContext } from '../policy.js';
import { REQUESTS_PER_MS } from '../timing.js';
import { ControlChannel } from './control-channel.js';
import type { ScoreArray } from './score-array.js';

/** The real maintenance logic, at the far end of a simulated link. */
class ControlLoop implements SwitchLink {
  private readonly maintenance: Maintenance;
  private readonly events: EventQueue;
  private readonly channel: ControlChannel;

  constructor(
    private readonly array: ScoreArray,
    plan: Plan,
    { events, timing, seed }: PolicyContext,
  ) {
    this.events = events;
    this.channel = new ControlChannel(array.tally, { events, timing });
    this.maintenance = new Maintenance(plan, this, seed, 0);
    this.armTimer();
  }

  onRoundDue(): void {
    this.channel.callController(() => this.maintenance.onRoundDue(this.timeMs));
  }

  sendProbe({ id, bucket }: Probe): void {
    this.channel.toSwitch(() => {
      const answer = {
        id,
        now: this.array.now,
        returns: this.array.returns,
        ...this.array.history,
        ages: this.array.agesIn(bucket),
      };
      this.channel.toController(() => this.maintenance.onAnswer(answer, this.timeMs));
    });
  }

  finishRound({ settings, protectedShare }: Round): void {
    this.channel.toSwitch(() => {
      this.array.settings = settings;
      this.array.tally.rounds++;
      this.array.auditLevel(protectedShare);
    });
  }

  private get timeMs(): number {
    return this.events.now / REQUESTS_PER_MS;
  }

  /** No probe is lost here, so the timer need only keep up with a deadline that moves later. */
  private armTimer(): void {
    this.events.at(Math.ceil(this.maintenance.deadline * REQUESTS_PER_MS) + 1, () => {
      this.maintenance.onTimer(this.timeMs);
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
