import { CLOCK_START, type Geometry, HEADROOM, type SquidSettings, TICK } from '../../p4/scores.js';
import { clamp, waterAgeFor } from './adaptation.js';
import { type Plan, roundMisses, type Sample } from './plan.js';

export interface SquidTuning {
  /** The controller sets these two by itself, unless they are given. */
  protectedShare?: number;
  /** What a hit is worth, in misses per slot. */
  bonus?: number;
  /** For the capped rule: the most bonuses that a score can be ahead of the clock. */
  cap: number;
  /** Misses per slot between rounds. */
  period: number;
  samples: number;
}

export const SQUID_TUNING: SquidTuning = { cap: 3, period: 1, samples: 256 };

/**
 * Refusing a newcomer costs a hit only if it comes straight back. Where many do, the cache admits
 * nearly all; where few do, it keeps what it has. See docs/policy.md.
 */
const OPEN = { returnRate: 0.15, underWater: 0.9, bonus: 2 };
const GUARDED = { returnRate: 0.0125, underWater: 0.04, bonus: 4 };

export class SquidPlan implements Plan<SquidSettings> {
  readonly samples: number;
  readonly initial: SquidSettings;
  /** Returns per miss. */
  private returnRate?: number;
  private last = { now: CLOCK_START, returns: 0 };

  constructor(
    readonly geometry: Geometry,
    private readonly tuning: SquidTuning = SQUID_TUNING,
  ) {
    this.samples = tuning.samples;
    // The first round comes no later than when the array could be full.
    this.initial = this.settings(HEADROOM, Math.min(1, tuning.period));
  }

  get protectedShare(): number {
    return this.tuning.protectedShare ?? 1 - this.blend('underWater');
  }

  next({ now, returns, ages }: Sample): SquidSettings {
    this.observe(now, returns);
    return this.settings(waterAgeFor(ages, this.protectedShare), this.tuning.period);
  }

  private observe(now: number, returns: number): void {
    const misses = ((now - this.last.now) >>> 0) / TICK;
    // A round that the timer began may have too little traffic behind it to tell anything.
    if (2 * misses < this.initial.roundMisses) return;
    const rate = Math.min(1, ((returns - this.last.returns) >>> 0) / misses);
    this.returnRate = (rate + (this.returnRate ?? rate)) / 2;
    this.last = { now, returns };
  }

  /** Between the two ends, on a logarithmic scale. */
  private blend(setting: 'underWater' | 'bonus'): number {
    const [from, to] = [OPEN.returnRate, GUARDED.returnRate];
    const guard = Math.log(clamp(this.returnRate ?? 1, to, from) / from) / Math.log(to / from);
    return OPEN[setting] * (GUARDED[setting] / OPEN[setting]) ** guard;
  }

  private settings(waterAge: number, period: number): SquidSettings {
    const { geometry, tuning } = this;
    const misses = Math.round(
      (tuning.bonus ?? this.blend('bonus')) * geometry.ways * geometry.buckets,
    );
    const bonus = TICK * Math.min(misses, Math.floor(HEADROOM / TICK / tuning.cap));
    return { bonus, cap: bonus * tuning.cap, waterAge, roundMisses: roundMisses(geometry, period) };
  }
}
