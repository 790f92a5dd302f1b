import { checkOptions } from '../../common/arguments.js';
import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { checkInteger, checkNumber } from '../../common/numbers.js';
import type { BuildOptions } from '../../p4/build-options.js';
import { PROFILES } from '../../p4/profiles.js';
import { cacheSizeFor, DEFAULT_ALPHA, DEFAULT_K, loadBound } from '../../sketches/load-bound.js';

export interface PlanOptions {
  backends?: number;
  /** The backends' capacities, in any unit. */
  weights?: readonly number[];
  /** At most one of these three. The default is k = 8, for a size of k n ln n + 1. */
  k?: number;
  maxLoad?: number;
  size?: number;
  alpha?: number;
}

export interface ClusterPlan {
  cacheSize: number;
  /** The busiest backend's load over the mean, for its capacity, at worst. */
  maxLoad: number;
  /** The share of the backends' total capacity that is sure to be usable. */
  throughput: number;
  /** The smallest Tofino build with that many slots, or null. One with 16-byte keys is preferred. */
  profile: string | null;
}

function smallestProfile(cacheSize: number): string | null {
  const slots = ({ ways, buckets }: BuildOptions): number => ways * buckets;
  const fitting = Object.entries(PROFILES).filter(([, build]) => slots(build) >= cacheSize);
  return (
    fitting
      .sort(([, a], [, b]) => Number(a.compact) - Number(b.compact) || slots(a) - slots(b))
      .at(0)?.[0] ?? null
  );
}

/** Equations 2.15 to 2.17: the weakest backend is one virtual node, and the others are as many as they match. */
function virtualNodes({ backends, weights }: PlanOptions): number {
  if (!weights)
    return checkInteger(backends ?? NaN, 'the number of backends', { min: 1, max: 1e7 });
  if (backends !== undefined && backends !== weights.length)
    throw new InputError(`there are ${backends} backends but ${weights.length} weights`);
  const working = weights.filter(
    (weight) => checkNumber(weight, 'a weight', { min: 0, max: 1e12 }) > 0,
  );
  if (working.length === 0) throw new InputError('some backend must have a weight above 0');
  return working.length === 1 ? 1 : sum(working) / Math.min(...working);
}

export function planCluster(options: PlanOptions): ClusterPlan {
  checkOptions(options, { weights: 'array' });
  const { k = DEFAULT_K, maxLoad: wanted, size, alpha = DEFAULT_ALPHA } = options;
  if ([options.k, wanted, size].filter((given) => given !== undefined).length > 1) {
    throw new InputError('k, the load and the size each set the other two; give one');
  }
  checkNumber(alpha, 'alpha', { min: 1, max: 100 });
  const nodes = virtualNodes(options);
  const factor =
    wanted === undefined
      ? checkNumber(k, 'k', { min: 0.001, max: 1e6 })
      : (2 * alpha ** 2) /
        ((2 * checkNumber(wanted, 'the load', { min: 1.0001, max: 1000 }) - 1) ** 2 - 1);
  const cacheSize =
    size === undefined
      ? cacheSizeFor(nodes, factor)
      : checkInteger(size, 'the size', { min: 2, max: 2 ** 40 });
  const maxLoad = loadBound(nodes, cacheSize, alpha);
  return { cacheSize, maxLoad, throughput: 1 / maxLoad, profile: smallestProfile(cacheSize) };
}
