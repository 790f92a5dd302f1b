import { InputError } from '../../common/errors.js';
import { type Geometry, GHOST_BONUS, HEADROOM, type SquidSettings, TICK } from '../../p4/scores.js';
import { clamp, waterAgeFor } from './adaptation.js';
import { type Plan, roundMisses, type Sample } from './plan.js';
import { type Outcomes, SlotPanel } from './slot-panel.js';
import type { SquidTuning } from './squid-plan.js';

/** Bonuses are in misses per slot, and rates are for each miss. See "The ghost rule" in docs/policy.md. */

export const GHOST_TUNING: Omit<SquidTuning, 'cap'> = { period: 0.25, samples: 128 };

/** What is measured fades over this many rounds. */
const MEMORY = 16;
/** Hits that each kind of slot starts with. With no evidence the bonus grows, as a loop needs. */
const PRIOR_HITS = { held: 8, fresh: 4 };
/** The bonus takes this many rounds to move by the ratio of their hits. */
const STEP_ROUNDS = 4;
/** In recalls. The table that counts returns is small, so each speaks for a much shorter stay. */
const RETURN_WEIGHT = 4;
/** At most. The more keys come back after a miss, the more it costs to hold on to others. */
const BONUS_TIMES_COMEBACKS = 0.5;
/** But a loop, with recalls and no returns, is allowed this much. With less its keys push each other out. */
const LOOP_BONUS = 1.5;
/** Added to the recalls, of which a long loop shows none. */
const LEAST_RATE = 1 / 64;
/** A hit must still show at the next round. */
const LEAST_PLANNED_BONUS = GHOST_TUNING.period;
/** The clock wraps 24 bonuses after a score. By then, misses have looked at its slot a dozen times. */
const LEAST_BONUS = 0.12;

type Counts = Record<'misses' | 'returns' | 'recalls', number>;

export class GhostPlan implements Plan<SquidSettings> {
  readonly followsSlots = true;
  readonly samples: number;
  readonly initial: SquidSettings;
  protectedShare = 0;
  private bonus = LEAST_PLANNED_BONUS;
  private last: Counts = { misses: 0, returns: 0, recalls: 0 };
  private readonly panel = new SlotPanel();
  /** Each fades by MEMORY. */
  private readonly sums = {
    ...{ rounds: 0, returns: 0, recalls: 0 },
    ...{ held: 0, heldHits: 0, fresh: 0, freshHits: 0 },
  };

  constructor(
    readonly geometry: Geometry,
    private readonly tuning = GHOST_TUNING,
  ) {
    if ((tuning.bonus ?? LEAST_BONUS) < LEAST_BONUS)
      throw new InputError(`the ghost rule’s bonus must be at least ${LEAST_BONUS}; use rule=flat`);
    this.samples = tuning.samples;
    // The first round comes no later than when the array could be full.
    this.initial = this.settings(this.waterAge, Math.min(1, tuning.period));
  }

  next(sample: Sample): SquidSettings {
    const { ages, misses = 0 } = sample;
    // A round that the timer began may have too little traffic behind it to tell anything.
    if (2 * ((misses - this.last.misses) >>> 0) >= this.initial.roundMisses) {
      this.observe(sample);
      const wanted = this.bonus * this.heldOverFresh ** (1 / STEP_ROUNDS);
      const { returns, recalls } = this.rates;
      const most = Math.max(LOOP_BONUS * this.lag, BONUS_TIMES_COMEBACKS / (returns + recalls));
      this.bonus = Math.max(LEAST_PLANNED_BONUS, Math.min(wanted, most));
    }
    const { protectedShare: wanted, period } = this.tuning;
    const waterAge = wanted === undefined ? this.waterAge : waterAgeFor(ages, wanted);
    this.protectedShare = wanted ?? ages.filter((age) => age < waterAge).length / ages.length;
    return this.settings(waterAge, period);
  }

  private observe({ misses = 0, returns, recalls = 0, answers = new Map() }: Sample): void {
    const counts = { misses, returns, recalls };
    const since = (name: keyof Counts): number => (counts[name] - this.last[name]) >>> 0;
    const rateOf = (name: keyof Counts): number => Math.min(1, since(name) / since('misses'));
    const { held, fresh } = this.panel.observe(answers);
    // A recall that takes a slot raises its score, as a hit does. Such fills go with the plain ones.
    const recallOdds = rateOf('recalls') / Math.max(LEAST_RATE, 1 - rateOf('recalls'));
    const hitsIn = ({ raised, taken }: Outcomes): number => raised - taken * recallOdds;
    const latest: typeof this.sums = {
      ...{ rounds: 1, returns: rateOf('returns'), recalls: rateOf('recalls') },
      ...{ held: held.slots, heldHits: hitsIn(held), fresh: fresh.slots, freshHits: hitsIn(fresh) },
    };
    for (const name of Object.keys(latest) as (keyof typeof latest)[])
      this.sums[name] += latest[name] - this.sums[name] / MEMORY;
    this.last = counts;
  }

  /** What the held slots have earned, over what fresh keys would have earned in them. */
  private get heldOverFresh(): number {
    const { held, heldHits, fresh, freshHits } = this.sums;
    const forgone = (held * Math.max(0, freshHits)) / (fresh + PRIOR_HITS.fresh);
    return (Math.max(0, heldHits) + PRIOR_HITS.held) / (forgone + PRIOR_HITS.fresh);
  }

  private get rates(): Record<'returns' | 'recalls', number> {
    const rounds = this.sums.rounds || 1;
    return {
      returns: this.sums.returns / rounds,
      recalls: this.sums.recalls / rounds + LEAST_RATE,
    };
  }

  /** The level, in bonuses behind the clock: from 1, where only recalls get in, to -1, where nearly every key does. */
  private get lag(): number {
    const { returns, recalls } = this.rates;
    const soon = RETURN_WEIGHT * returns;
    return (recalls - soon) / (recalls + soon);
  }

  private get waterAge(): number {
    return HEADROOM + TICK * Math.round((this.lag * GHOST_BONUS) / TICK);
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
