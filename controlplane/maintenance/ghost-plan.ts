import {
  EMPTY_LAG,
  type Geometry,
  GHOST_BONUS,
  HEADROOM,
  type ScoreSettings,
  TICK,
} from '../../p4/scores.js';
import { pivotAge, type Plan, roundMisses, type Sample } from './plan.js';
import { SQUID_TUNING, type SquidTuning } from './squid-plan.js';

/**
 * Recency is the returns per miss, over the square root of the recalls per miss: it is high when keys
 * come back soon or never. Bonuses are in misses per slot. See "The ghost rule" in docs/policy.md.
 */
const OPEN = { recency: 0.1, underWater: 0.6, bonus: 2.5 };
const GUARDED = { recency: 0.04, underWater: 0.005 };
/** When guarded, a bonus lasts for this many recalls a slot, since those are what compete for the slots. */
const GUARDED_BONUS = { recalls: 0.8, least: 2, most: 20 };
/** The latest round's weight in the rates. */
const SMOOTHING = 0.5;
/** No score is as young as this, so every newcomer gets in. */
const OPEN_LEVEL = HEADROOM - 3 * GHOST_BONUS;
const LEAST_RATE = 1e-6;

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

export class GhostPlan implements Plan {
  readonly levelStandsStill = false;
  readonly samples: number;
  readonly initial: ScoreSettings;
  /** For each miss. */
  private rates?: { returns: number; recalls: number };
  private last = { misses: 0, returns: 0, recalls: 0 };

  constructor(
    readonly geometry: Geometry,
    private readonly tuning: SquidTuning = SQUID_TUNING,
  ) {
    this.samples = tuning.samples;
    // The first round comes no later than when the array could be full.
    this.initial = this.settings(OPEN_LEVEL, Math.min(1, tuning.period));
  }

  get protectedShare(): number {
    return this.tuning.protectedShare ?? 1 - this.blend(OPEN.underWater, GUARDED.underWater);
  }

  next(sample: Sample): ScoreSettings {
    this.observe(sample);
    const pivot = pivotAge(sample.ages, this.protectedShare);
    // A level at an empty slot's age would shut newcomers out once those slots were taken.
    return this.settings(pivot < HEADROOM + EMPTY_LAG ? pivot : HEADROOM, this.tuning.period);
  }

  private observe({ misses = 0, returns, recalls = 0 }: Sample): void {
    const counts = { misses, returns, recalls };
    const since = (name: keyof typeof counts): number => (counts[name] - this.last[name]) >>> 0;
    // A round that the timer began may have too little traffic behind it to tell anything.
    if (2 * since('misses') < this.initial.roundMisses) return;
    const smoothed = (name: 'returns' | 'recalls'): number => {
      const rate = clamp(since(name) / since('misses'), LEAST_RATE, 1);
      return SMOOTHING * rate + (1 - SMOOTHING) * (this.rates?.[name] ?? rate);
    };
    this.rates = { returns: smoothed('returns'), recalls: smoothed('recalls') };
    this.last = counts;
  }

  /** Between the two ends, on a logarithmic scale. */
  private blend(open: number, guarded: number): number {
    const { returns = 1, recalls = 1 } = this.rates ?? {};
    const recency = clamp(returns / Math.sqrt(recalls), GUARDED.recency, OPEN.recency);
    const guard = Math.log(recency / OPEN.recency) / Math.log(GUARDED.recency / OPEN.recency);
    return open * (guarded / open) ** guard;
  }

  private settings(level: number, period: number): ScoreSettings {
    const { geometry, tuning } = this;
    const { recalls, least, most } = GUARDED_BONUS;
    const guarded = clamp(recalls / (this.rates?.recalls ?? 1), least, most);
    const misses =
      (tuning.bonus ?? this.blend(OPEN.bonus, guarded)) * geometry.ways * geometry.buckets;
    const tick = TICK * Math.max(1, Math.round(GHOST_BONUS / TICK / Math.max(1, misses)));
    return {
      bonus: GHOST_BONUS,
      cap: 2 * GHOST_BONUS,
      tick,
      level,
      roundMisses: roundMisses(geometry, period),
    };
  }
}
