import { InputError } from '../../common/errors.js';
import { type Geometry, GHOST_BONUS, HEADROOM, type SquidSettings, TICK } from '../../p4/scores.js';
import { between, clamp, fallOf, waterAgeFor, smooth } from './adaptation.js';
import { type Plan, roundMisses, type Sample } from './plan.js';
import { SQUID_TUNING, type SquidTuning } from './squid-plan.js';

/**
 * Recency is the returns per miss, over the square root of the recalls per miss: it is high when keys
 * come back soon or never. Bonuses are in misses per slot. See "The ghost rule" in docs/policy.md.
 */
const OPEN = { recency: 0.1, underWater: 0.6, bonus: 2.5 };
const GUARDED = { recency: 0.04, underWater: 0.005 };
/** When guarded, a bonus lasts for this many recalls a slot, since those are what compete for the slots. */
const GUARDED_BONUS = { recalls: 0.8, least: 2, most: 20 };
/**
 * In a loop or a scan, next to nothing returns. A loop's keys are all recalled, and would push each
 * other out before their turn came, so there even they may take only a slot that is behind the clock.
 */
const LOOPING = { from: 0.012, recency: 0.003, bonus: 6, waterAge: HEADROOM + GHOST_BONUS };
/** No score is as young as this, so every newcomer gets in. */
const OPEN_WATER_AGE = HEADROOM - 3 * GHOST_BONUS;
const LEAST_RATE = 1e-6;

export class GhostPlan implements Plan<SquidSettings> {
  readonly samples: number;
  readonly initial: SquidSettings;
  /** For each miss. */
  private rates?: { returns: number; recalls: number };
  private last = { misses: 0, returns: 0, recalls: 0 };

  constructor(
    readonly geometry: Geometry,
    private readonly tuning: SquidTuning = SQUID_TUNING,
  ) {
    // Or scores would wrap while their slots are still in use.
    if ((tuning.bonus ?? 1) < 1)
      throw new InputError('the ghost rule’s bonus must be at least 1; use rule=flat');
    this.samples = tuning.samples;
    // The first round comes no later than when the array could be full.
    this.initial = this.settings(OPEN_WATER_AGE, Math.min(1, tuning.period));
  }

  get protectedShare(): number {
    return this.tuning.protectedShare ?? 1 - this.blend(OPEN.underWater, GUARDED.underWater);
  }

  next(sample: Sample): SquidSettings {
    this.observe(sample);
    const waterAge = waterAgeFor(sample.ages, this.protectedShare);
    const deeper =
      this.progress(LOOPING.from, LOOPING.recency) * Math.max(0, LOOPING.waterAge - waterAge);
    return this.settings(waterAge + TICK * Math.round(deeper / TICK), this.tuning.period);
  }

  private observe({ misses = 0, returns, recalls = 0 }: Sample): void {
    const counts = { misses, returns, recalls };
    const since = (name: keyof typeof counts): number => (counts[name] - this.last[name]) >>> 0;
    // A round that the timer began may have too little traffic behind it to tell anything.
    if (2 * since('misses') < this.initial.roundMisses) return;
    const smoothed = (name: 'returns' | 'recalls'): number =>
      smooth(clamp(since(name) / since('misses'), LEAST_RATE, 1), this.rates?.[name]);
    this.rates = { returns: smoothed('returns'), recalls: smoothed('recalls') };
    this.last = counts;
  }

  /** How far the recency has fallen. */
  private progress(from: number, to: number): number {
    const { returns = 1, recalls = 1 } = this.rates ?? {};
    return fallOf(returns / Math.sqrt(recalls), from, to);
  }

  private blend(open: number, guarded: number): number {
    return between(open, guarded, this.progress(OPEN.recency, GUARDED.recency));
  }

  private settings(waterAge: number, period: number): SquidSettings {
    const { geometry, tuning } = this;
    const { recalls, least, most } = GUARDED_BONUS;
    const byRecalls = clamp(recalls / (this.rates?.recalls ?? 1), least, most);
    const guarded = between(byRecalls, LOOPING.bonus, this.progress(LOOPING.from, LOOPING.recency));
    const misses =
      (tuning.bonus ?? this.blend(OPEN.bonus, guarded)) * geometry.ways * geometry.buckets;
    const tick = TICK * Math.max(1, Math.round(GHOST_BONUS / TICK / misses));
    return {
      bonus: GHOST_BONUS,
      cap: 2 * GHOST_BONUS,
      tick,
      waterAge,
      roundMisses: roundMisses(geometry, period),
    };
  }
}
