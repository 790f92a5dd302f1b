import {
  CLOCK_START,
  EMPTY_LAG,
  type Geometry,
  HEADROOM,
  PAPER_TICK,
  type ScoreSettings,
  TICK,
} from '../../p4/scores.js';
import { selectRank } from '../../sketches/select.js';

export interface Sample {
  /** The clock at the last answer. */
  now: number;
  ages: Float64Array;
}

/** A policy's side of maintenance: how a sample becomes settings. */
export interface Plan {
  readonly geometry: Geometry;
  /** Z: slots read in a round. */
  readonly samples: number;
  /** q / rc: the share of slots that the level is meant to keep above water. */
  readonly protectedShare: number;
  /** The level is a score, not an age, so samples must be dated to one instant. */
  readonly levelStandsStill: boolean;
  readonly initial: ScoreSettings;
  next(sample: Sample): ScoreSettings;
}

export interface SquidTuning {
  protectedShare: number;
  /** What a hit is worth, in misses per slot. */
  bonus: number;
  /** The most bonuses that a score can be ahead of the clock. */
  cap: number;
  /** Misses per slot between rounds. */
  period: number;
  samples: number;
}

export const SQUID_TUNING: SquidTuning = {
  protectedShare: 0.3,
  bonus: 2,
  cap: 3,
  period: 4,
  samples: 1000,
};

export interface PaperTuning {
  /** LRFU's decay per request. */
  c: number;
  /** γ: the array has 1 + γ slots for each protected one. */
  gamma: number;
  samples: number;
}

export const PAPER_TUNING: PaperTuning = { c: 0.75, gamma: 2, samples: 1000 };

/** The authors' simulator starts a round when newcomers have taken this share of the slots. */
const PAPER_PERIOD = 0.37;
const MAX_ROUND_MISSES = 2 ** 31 - 1;

/** The sampled age that leaves `protectedShare` of the slots younger than it. Reorders `ages`. */
export function pivotAge(ages: Float64Array, protectedShare: number): number {
  return selectRank(ages, Math.min(Math.round(ages.length * protectedShare), ages.length - 1));
}

function roundMisses({ ways, buckets }: Geometry, period: number): number {
  return Math.min(MAX_ROUND_MISSES, Math.ceil(ways * buckets * period));
}

export function squidPlan(geometry: Geometry, tuning: SquidTuning = SQUID_TUNING): Plan {
  const misses = Math.round(tuning.bonus * geometry.ways * geometry.buckets);
  const bonus = TICK * Math.min(misses, Math.floor(HEADROOM / TICK / tuning.cap));
  const fixed = { bonus, cap: bonus * tuning.cap };
  return {
    geometry,
    samples: tuning.samples,
    protectedShare: tuning.protectedShare,
    levelStandsStill: false,
    // The first round comes as soon as the array could be full.
    initial: { ...fixed, level: HEADROOM, roundMisses: roundMisses(geometry, 1) },
    next({ ages }) {
      const pivot = pivotAge(ages, tuning.protectedShare);
      // A level at an empty slot's age would shut newcomers out once those slots were taken.
      const level = pivot < HEADROOM + EMPTY_LAG ? pivot : HEADROOM;
      return { ...fixed, level, roundMisses: roundMisses(geometry, tuning.period) };
    },
  };
}

/** A, the paper's scale, for a clock that gains PAPER_TICK with each request. */
export function paperScale(c: number): number {
  return PAPER_TICK / -Math.log(c);
}

export function paperPlan(geometry: Geometry, tuning: PaperTuning = PAPER_TUNING): Plan {
  const protectedShare = 1 / (1 + tuning.gamma);
  const fixed = {
    bonus: Math.min(HEADROOM, Math.round(paperScale(tuning.c) * Math.LN2)),
    cap: HEADROOM,
    roundMisses: roundMisses(geometry, PAPER_PERIOD),
  };
  return {
    geometry,
    samples: tuning.samples,
    protectedShare,
    levelStandsStill: true,
    initial: { ...fixed, level: CLOCK_START },
    next({ now, ages }) {
      const pivot = pivotAge(ages, protectedShare);
      return { ...fixed, level: now + HEADROOM - Math.min(pivot, HEADROOM + EMPTY_LAG / 2) };
    },
  };
}
