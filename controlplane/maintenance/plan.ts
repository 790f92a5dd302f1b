import type { Geometry, ScoreSettings } from '../../p4/scores.js';
import { selectRank } from '../../sketches/select.js';
import type { ProbeAnswer } from './sampler.js';

const MAX_ROUND_MISSES = 2 ** 31 - 1;

export interface Sample {
  /** The clock and the count of returns at the last answer. Both wrap at 2^32. */
  now: number;
  returns: number;
  /** Only the ghost rule counts these, which wrap too. */
  misses?: number;
  recalls?: number;
  ages: Float64Array;
  /** By bucket. */
  answers?: ReadonlyMap<number, ProbeAnswer>;
}

/** A policy's side of maintenance: how a sample becomes settings. */
export interface Plan<Settings extends ScoreSettings = ScoreSettings> {
  readonly geometry: Geometry;
  /** Z: slots read in a round. */
  readonly samples: number;
  /** Whether every round reads the same ones. */
  readonly followsSlots?: boolean;
  /** q / rc: the share of slots that the latest level is meant to keep above water. */
  readonly protectedShare: number;
  readonly initial: Settings;
  next(sample: Sample): Settings;
}

/** The sampled age that leaves `protectedShare` of the slots younger than it. Reorders `ages`. */
export function pivotAge(ages: Float64Array, protectedShare: number): number {
  return selectRank(ages, Math.min(Math.round(ages.length * protectedShare), ages.length - 1));
}

/** @param period Misses per slot. */
export function roundMisses({ ways, buckets }: Geometry, period: number): number {
  return Math.min(MAX_ROUND_MISSES, Math.ceil(ways * buckets * period));
}
