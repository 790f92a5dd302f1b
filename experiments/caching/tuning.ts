import { sum } from '../../common/arrays.js';
import { PAPER_TUNING } from '../../controlplane/maintenance/paper-plan.js';
import type { Result, TimelinePoint } from '../../simulator/results.js';

/** The policies that have LRFU's decay, c. Each is tuned for itself. */
export const TUNED = ['squid-paper', 'squid-paper-exact', 'lrfu', 'ppd'];

/** The paper does not say how much of a trace it tunes on, or which values it tries. */
export const TUNING_SHARE = 0.1;
export const DEFAULT_DECAY = PAPER_TUNING.c;
const SLOW_DECAYS = [0.9999, 0.99999, 0.999999, 0.9999999];

/** Misses for each slot before scoring starts: one to fill the cache, and one to turn it over. */
const SETTLING_MISSES = 2;
/** Hit ratios this close are a tie. */
const TIE = 0.001;

export type Candidate = { c?: number } & Pick<Result, 'hitRatio' | 'rankError' | 'controlOverhead'>;

export interface TunedResult extends Result {
  tuning?: {
    c: number;
    /** `default` where the prefix was too short to choose. */
    chosenBy: 'prefix' | 'default';
    /** Each measured on the same requests as the result itself. The default is first. */
    candidates: Candidate[];
  };
}

export type DecayChoice = 'tuned' | 'best' | 'default';

/** The figures that a result has with another choice of c. A policy without c has only its own. */
export function withDecay(result: TunedResult, choice: DecayChoice): Candidate {
  if (!result.tuning) return result;
  const { c, candidates } = result.tuning;
  if (choice === 'tuned') return { ...result, c };
  if (choice === 'default') return candidates[0];
  return candidates.reduce((best, next) => (next.hitRatio > best.hitRatio ? next : best));
}

/**
 * The values of c to try, the default first. A read is remembered for about 1 / (1 − c) requests.
 * Where that is under a tenth of the slots the order is close to LRU's, as it is with the default.
 */
export function decaysFor(size: number): number[] {
  return [DEFAULT_DECAY, ...SLOW_DECAYS.filter((c) => 1 / (1 - c) >= size / 10)];
}

/** The hit ratio in each of the equal windows that end within the prefix. */
function windowsOf(timeline: readonly TimelinePoint[], prefix: number): number[] {
  return timeline.filter(({ position }) => position <= prefix).map(({ hitRatio }) => hitRatio);
}

/** How many windows pass before the cache has filled and turned over. */
function unsettledWindows(lru: readonly TimelinePoint[], size: number): number {
  let misses = 0;
  const last = lru.findIndex(({ position, hitRatio }, at) => {
    misses += (1 - hitRatio) * (position - (at === 0 ? 0 : lru[at - 1].position));
    return misses >= SETTLING_MISSES * size;
  });
  return last < 0 ? Infinity : last + 1;
}

interface Trials {
  /** One for each of `decaysFor(size)`. */
  timelines: readonly (readonly TimelinePoint[])[];
  /** LRU's at the same size, so that every candidate is scored on the same requests. */
  lru: readonly TimelinePoint[];
  size: number;
  /** Requests that tuning may look at. */
  prefix: number;
}

/**
 * The candidate with the most hits in the part of the prefix where the cache is settled; of ties,
 * the nearest to the default. Undefined if there is no such part: a cache that is still filling
 * rewards keeping whatever came first.
 */
export function tune({ timelines, lru, size, prefix }: Trials): number | undefined {
  const unsettled = unsettledWindows(lru, size);
  const scored = timelines.map((timeline) => windowsOf(timeline, prefix).slice(unsettled));
  if (scored[0].length === 0) return undefined;
  const scores = scored.map((windows) => sum(windows) / windows.length);
  return scores.findIndex((score) => score >= Math.max(...scores) - TIE);
}
