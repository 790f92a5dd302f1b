import { InputError } from '../../common/errors.js';
import { type Geometry, GHOST_BONUS, HEADROOM, type SquidSettings, TICK } from '../../p4/scores.js';
import { between, clamp, fallOf, waterAgeFor } from './adaptation.js';
import { type Plan, roundMisses, type Sample } from './plan.js';
import type { SquidTuning } from './squid-plan.js';

export const GHOST_TUNING: Omit<SquidTuning, 'cap'> = { period: 0.25, samples: 128 };

/** Bonuses are in misses per slot, and rates are for each miss. See "The ghost rule" in docs/policy.md. */
export const GHOST_CONSTANTS = {
  /** The bonus is this, over the recalls to that power: they are the misses that holding on costs. */
  bonusScale: 0.44,
  bonusExponent: 1.23,
  /** At this rate of returns it is half that, since hits come in bursts and say less of the future. */
  burstyReturns: 0.085,
  burstExponent: 2.1,
  /** Recency is the returns, over the recalls to this power. It is high if keys come back soon or never. */
  recencyExponent: 0.82,
  /** As it falls, the level goes from this many bonuses ahead of the clock to that many behind. */
  openRecency: 0.6,
  openLead: 1.5,
  openMostBonus: 2.8,
  guardedRecency: 0.049,
  guardedLag: 0.8,
  guardedMostBonus: 24,
  /** The latest round's weight in each rate. Recalls come in waves, which should not move the bonus. */
  returnsWeight: 0.23,
  recallsWeight: 0.044,
};
export type GhostConstants = typeof GHOST_CONSTANTS;

/** No key can be recalled before the cache has turned some away, so it starts as if in a loop. */
const PRIOR = { returns: 0.0015, recalls: 0.4, rounds: 7.5 };
/** The clock wraps 24 bonuses after a score. By then, misses have looked at its slot a dozen times. */
const LEAST_BONUS = 0.12;
/** In a loop every miss is a recall. With less than this, its keys would push each other out before their turn. */
const LEAST_GUARDED_BONUS = 1.5;
const LEAST_RATE = 1e-6;

export class GhostPlan implements Plan<SquidSettings> {
  readonly samples: number;
  readonly initial: SquidSettings;
  protectedShare = 0;
  private readonly rates = { ...PRIOR };
  private last = { misses: 0, returns: 0, recalls: 0 };

  constructor(
    readonly geometry: Geometry,
    private readonly tuning = GHOST_TUNING,
    private readonly constants = GHOST_CONSTANTS,
  ) {
    if ((tuning.bonus ?? LEAST_BONUS) < LEAST_BONUS)
      throw new InputError(`the ghost rule’s bonus must be at least ${LEAST_BONUS}; use rule=flat`);
    this.samples = tuning.samples;
    // The first round comes no later than when the array could be full.
    this.initial = this.settings(this.waterAge, Math.min(1, tuning.period));
  }

  next(sample: Sample): SquidSettings {
    this.observe(sample);
    const { ages } = sample;
    const { protectedShare: wanted, period } = this.tuning;
    const waterAge = wanted === undefined ? this.waterAge : waterAgeFor(ages, wanted);
    this.protectedShare = wanted ?? ages.filter((age) => age < waterAge).length / ages.length;
    return this.settings(waterAge, period);
  }

  private observe({ misses = 0, returns, recalls = 0 }: Sample): void {
    const { rates, constants } = this;
    const counts = { misses, returns, recalls };
    const since = (name: keyof typeof counts): number => (counts[name] - this.last[name]) >>> 0;
    // A round that the timer began may have too little traffic behind it to tell anything.
    if (2 * since('misses') < this.initial.roundMisses) return;
    rates.rounds++;
    for (const name of ['returns', 'recalls'] as const) {
      const weight = Math.max(constants[`${name}Weight`], 1 / rates.rounds);
      rates[name] += weight * (clamp(since(name) / since('misses'), LEAST_RATE, 1) - rates[name]);
    }
    this.last = counts;
  }

  /** From 0, where nearly every newcomer gets in, to 1, where only recalls do. */
  private get guard(): number {
    const { openRecency, guardedRecency, recencyExponent } = this.constants;
    const { returns, recalls } = this.rates;
    return fallOf(returns / recalls ** recencyExponent, openRecency, guardedRecency);
  }

  private get waterAge(): number {
    const { openLead, guardedLag } = this.constants;
    const bonuses = this.guard * (openLead + guardedLag) - openLead;
    return HEADROOM + TICK * Math.round((bonuses * GHOST_BONUS) / TICK);
  }

  private get bonus(): number {
    const { rates, constants } = this;
    const burstiness = (rates.returns / constants.burstyReturns) ** constants.burstExponent;
    const least = between(LEAST_BONUS, LEAST_GUARDED_BONUS, this.guard);
    const most = between(constants.openMostBonus, constants.guardedMostBonus, this.guard);
    const steady = constants.bonusScale / rates.recalls ** constants.bonusExponent;
    return clamp(steady / (1 + burstiness), least, most);
  }

  private settings(waterAge: number, period: number): SquidSettings {
    const { geometry, tuning } = this;
    const misses = (tuning.bonus ?? this.bonus) * geometry.ways * geometry.buckets;
    const ticks = clamp(Math.round(GHOST_BONUS / TICK / misses), 1, GHOST_BONUS / TICK);
    return {
      bonus: GHOST_BONUS,
      cap: 2 * GHOST_BONUS,
      tick: TICK * ticks,
      waterAge,
      roundMisses: roundMisses(geometry, period),
    };
  }
}
