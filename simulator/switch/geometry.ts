import { count, type Parameter } from '../../common/parameters.js';
import { type Geometry, MAX_WAYS } from '../../p4/scores.js';

export function waysParameter(fallback: number): Parameter<number> {
  return count(fallback, 1, MAX_WAYS, 'r: slots that a key may use');
}

export function samplesParameter(fallback: number, note = ''): Parameter<number> {
  return count(fallback, 1, 2 ** 20, `Z: scores sampled for each level${note}`);
}

/** Rounds down, so that a policy never has more slots than it was given. */
export function geometryOf(size: number, ways: number): Geometry {
  return { ways: Math.min(ways, size), buckets: Math.max(1, Math.floor(size / ways)) };
}
