import { randomInt } from 'node:crypto';
import { encodeProbe } from '../../p4/probes.js';
import { Maintenance, type Round } from '../maintenance/maintenance.js';
import type { Plan } from '../maintenance/plan.js';
import type { ProbeAnswer } from '../maintenance/sampler.js';

/** A round that hears nothing for this long means a dead link, even if the connection seems to be up. */
const STALL_MS = 10_000;

interface TunerLink {
  send(packet: Buffer): void;
  onRoundStart(): void;
  onRound(round: Round): void;
  onFailure(error: Error): void;
}

/** Runs one pipe's maintenance against the real clock. */
export class Tuner {
  private readonly maintenance: Maintenance;
  private timer?: NodeJS.Timeout;
  private progressAt = 0;
  private isStopped = false;

  constructor(
    plan: Plan,
    pipe: number,
    private readonly link: TunerLink,
  ) {
    this.maintenance = new Maintenance(
      plan,
      {
        sendProbe: (probe) => link.send(encodeProbe({ ...probe, pipe })),
        finishRound: (round) => link.onRound(round),
        // Intel's model takes about 50 packets a second, and reads wait behind our probes.
        firstWindow: 1,
      },
      randomInt(2 ** 32),
      performance.now(),
    );
    this.drive(() => undefined);
  }

  onRoundDue(): void {
    this.drive((time) => this.maintenance.onRoundDue(time));
  }

  onAnswer(answer: ProbeAnswer): void {
    this.drive((time) => this.maintenance.onAnswer(answer, (this.progressAt = time)));
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private drive(step: (time: number) => void): void {
    if (this.isStopped) return;
    const { maintenance, link } = this;
    const [time, wasBusy] = [performance.now(), maintenance.busy];
    step(time);
    if (maintenance.busy && !wasBusy) {
      this.progressAt = time;
      link.onRoundStart();
    }
    clearTimeout(this.timer);
    if (maintenance.busy && time - this.progressAt > STALL_MS)
      return link.onFailure(new Error('the switch has stopped answering probes'));
    const wake = (): void => this.drive((later) => maintenance.onTimer(later));
    this.timer = setTimeout(wake, maintenance.deadline - time + 1);
  }
}
