import {
  CLOCK_START,
  EMPTY_LAG,
  type Geometry,
  HEADROOM,
  PAPER_TICK,
  type PaperSettings,
} from '../../p4/scores.js';
import { pivotAge, type Plan, roundMisses } from './plan.js';

interface PaperTuning {
  /** LRFU's decay per request. */
  c: number;
  /** γ: the array has 1 + γ slots for each protected one. */
  gamma: number;
  samples: number;
}

export const C_RANGE = { min: 0.5, max: 1 - 1e-9 };

export const PAPER_TUNING: PaperTuning = { c: 0.75, gamma: 2, samples: 1000 };

/** The authors' simulator starts a round when newcomers have taken this share of the slots. */
const PERIOD = 0.37;

/** A, the paper's scale, for a clock that gains PAPER_TICK with each request. */
export function paperScale(c: number): number {
  return PAPER_TICK / -Math.log(c);
}

export function paperPlan(
  geometry: Geometry,
  tuning: PaperTuning = PAPER_TUNING,
): Plan<PaperSettings> {
  const protectedShare = 1 / (1 + tuning.gamma);
  // c sets the bonus, which costs Tofino a copy in each slot. A constant bonus, with c setting the tick,
  // would save that; but one large enough for c = 0.9999999 would wrap the clock within 1,500 reads at 0.75.
  const fixed = {
    bonus: Math.min(HEADROOM, Math.round(paperScale(tuning.c) * Math.LN2)),
    cap: HEADROOM,
    roundMisses: roundMisses(geometry, PERIOD),
  };
  return {
    geometry,
    samples: tuning.samples,
    protectedShare,
    initial: { ...fixed, waterScore: CLOCK_START },
    next({ now, ages }) {
      const pivot = pivotAge(ages, protectedShare);
      return { ...fixed, waterScore: now + HEADROOM - Math.min(pivot, HEADROOM + EMPTY_LAG / 2) };
    },
  };
}
