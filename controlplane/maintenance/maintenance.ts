import type { ScoreSettings } from '../../p4/scores.js';
import type { Plan } from './plan.js';
import { type Probe, type ProbeAnswer, Sampler } from './sampler.js';

/** With no call from the switch for this long, a round runs anyway, in case the call was lost. */
const SILENCE_MS = 10_000;

export interface Round {
  settings: ScoreSettings;
  protectedShare: number;
  ages: Float64Array;
  /** The clock that the ages were taken against. */
  now: number;
  startedAt: number;
}

/** What maintenance asks of its driver. Answers must come back later, not from inside a call. */
export interface SwitchLink {
  /** How many probes to send at once before any has been answered, if not the most. */
  firstWindow?: number;
  sendProbe(probe: Probe): void;
  finishRound(round: Round): void;
}

/**
 * Decides when to sample and what to write. It has no I/O and no clock, so that the simulator and
 * the live controller can both drive it. Times are the driver's, in milliseconds.
 */
export class Maintenance {
  /** When `onTimer` next has work. */
  deadline: number;
  private readonly sampler: Sampler;
  private buckets?: number[];
  private answers = new Map<number, ProbeAnswer>();
  private startedAt = 0;

  constructor(
    private readonly plan: Plan,
    private readonly link: SwitchLink,
    seed: number,
    time: number,
  ) {
    this.sampler = new Sampler(
      plan.geometry.buckets,
      (probe) => link.sendProbe(probe),
      seed,
      link.firstWindow,
    );
    this.deadline = time + SILENCE_MS;
  }

  get busy(): boolean {
    return this.sampler.busy;
  }

  onRoundDue(time: number): void {
    if (this.busy) return;
    this.startedAt = time;
    this.deadline = time + this.sampler.retryMs;
    const { followsSlots, samples, geometry } = this.plan;
    if (!followsSlots || !this.buckets)
      this.buckets = this.sampler.draw(Math.ceil(samples / geometry.ways));
    this.sampler.start(this.buckets, time);
  }

  onAnswer(answer: ProbeAnswer, time: number): void {
    const bucket = this.sampler.accept(answer.id, time);
    if (bucket === undefined) return;
    this.answers.set(bucket, answer);
    this.deadline = time + (this.busy ? this.sampler.retryMs : SILENCE_MS);
    if (!this.busy) this.finish(answer);
  }

  onTimer(time: number): void {
    if (time < this.deadline) return;
    if (!this.busy) return this.onRoundDue(time);
    this.sampler.backOff(time);
    this.deadline = time + this.sampler.retryMs;
  }

  private finish({ now, returns, misses, recalls }: ProbeAnswer): void {
    // A level that is a score needs every sample dated to one instant.
    const levelStandsStill = 'waterScore' in this.plan.initial;
    const { answers } = this;
    const ages = Float64Array.from(
      [...answers.values()].flatMap((answer) => {
        const elapsed = levelStandsStill ? (now - answer.now) >>> 0 : 0;
        return answer.ages.map((age) => age + elapsed);
      }),
    );
    this.answers = new Map();
    const settings = this.plan.next({ now, returns, misses, recalls, ages, answers });
    const { protectedShare } = this.plan;
    this.link.finishRound({ settings, protectedShare, ages, now, startedAt: this.startedAt });
  }
}
