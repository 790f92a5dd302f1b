import { checkNumber } from '../../common/numbers.js';
import { Random } from '../random.js';
import { selectRank } from '../select.js';
import { capacityFor, type QMaxOptions, type QMaxSettings, settingsFrom } from './settings.js';

/** After this many samples fail, the exact quantile is taken, as in the paper's appendix B. */
const MAX_ATTEMPTS = 2;

export interface Sampling {
  /** Z. */
  samples: number;
  /** k: the pivot is the k-th smallest sample. */
  rank: number;
  /** η: with probability 1 - δ, the pivot frees at least this share of the spare room. */
  eta: number;
}

/** Theorem 1 of the SQUID paper. */
export function samplingFor(gamma: number, alpha = 0.8, delta = 0.1): Sampling {
  checkNumber(alpha, 'alpha', { min: 0.51, max: 0.99 });
  checkNumber(delta, 'delta', { min: 1e-300, max: 0.999 });
  const rank = Math.ceil((2 * alpha * Math.log(2 / delta)) / (1 - alpha) ** 2);
  return {
    rank,
    samples: Math.ceil((rank * (1 + gamma)) / (gamma * alpha)),
    eta: ((alpha + 1) ** 2 + (alpha - 1) * Math.sqrt(alpha ** 2 + 14 * alpha + 1)) / 4,
  };
}

interface Pivot {
  value: number;
  /** How many values are larger. If that is under q, values equal to the pivot make up the rest. */
  above: number;
}

export interface Counting {
  above(pivot: number): number;
  atLeast(pivot: number): number;
}

export function plainCounting(values: Float64Array | Int32Array): Counting {
  const count = (pivot: number, orEqual: boolean): number => {
    let found = 0;
    for (let at = 0; at < values.length; at++)
      found += Number(values[at] > pivot) | Number(orEqual && values[at] === pivot);
    return found;
  };
  return { above: (pivot) => count(pivot, false), atLeast: (pivot) => count(pivot, true) };
}

/** The Las Vegas step: it samples a pivot and checks it, so only its running time is left to chance. */
export class PivotFinder {
  readonly capacity: number;
  readonly settings: QMaxSettings;
  readonly random: Random;
  /** Samples drawn, and those that gave no good pivot. */
  attempts = 0;
  failures = 0;
  private readonly sampling: Sampling;
  private readonly sample?: Float64Array;

  constructor(
    private readonly q: number,
    options: QMaxOptions,
  ) {
    const { alpha, delta, pivot, seed } = (this.settings = settingsFrom(options));
    this.capacity = capacityFor(q, options);
    this.sampling = samplingFor(this.capacity / q - 1, alpha, delta);
    this.random = new Random(seed);
    const isWorthSampling = pivot !== 'exact' && this.sampling.samples < this.capacity;
    if (isWorthSampling) this.sample = new Float64Array(this.sampling.samples);
  }

  /** `values` is the full array. It is left as it was, unless `mayReorder`. */
  find(values: Float64Array | Int32Array, counting: Counting, mayReorder = false): Pivot {
    const { q, capacity, sample, sampling, random } = this;
    for (let attempt = 0; sample && attempt < MAX_ATTEMPTS; attempt++) {
      this.attempts++;
      for (let at = 0; at < sample.length; at++) sample[at] = values[random.below(capacity)];
      const value = selectRank(sample, sampling.rank - 1);
      const above = counting.above(value);
      const freesEnough = capacity - above >= sampling.eta * (capacity - q);
      if (freesEnough && (above >= q || counting.atLeast(value) >= q)) return { value, above };
      this.failures++;
    }
    const value = selectRank(mayReorder ? values : values.slice(), capacity - q);
    return { value, above: counting.above(value) };
  }
}
