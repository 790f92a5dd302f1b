import { grown, sum } from '../common/arrays.js';

/** Each point of the curve is this much further down the ranking than the last. */
const RANK_STEP = 1.25;

export interface PopularityPoint {
  /** From 1, the most read key. */
  rank: number;
  reads: number;
}

export interface Popularity {
  /** The Zipf exponent that best fits the curve, over the keys that are read more than once. */
  skew: number;
  /** The share of the keys read that are read exactly once. */
  seenOnce: number;
  popularity: PopularityPoint[];
}

/** The least-squares slope on logarithmic axes, negated. */
function fitSkew(curve: readonly PopularityPoint[]): number {
  const points = curve
    .filter(({ reads }) => reads > 1)
    .map(({ rank, reads }) => [Math.log(rank), Math.log(reads)]);
  if (points.length < 2) return 0;
  const [meanX, meanY] = [0, 1].map(
    (axis) => sum(points.map((point) => point[axis])) / points.length,
  );
  const slope =
    sum(points.map(([x, y]) => (x - meanX) * (y - meanY))) /
    sum(points.map(([x]) => (x - meanX) ** 2));
  return Math.max(0, -slope);
}

/** Counts the reads of each key, by id. */
export class ReadCounts {
  private counts = new Float64Array(1024);

  add(requests: Int32Array, keyCount: number): void {
    const counts = (this.counts = grown(this.counts, keyCount));
    for (let at = 0; at < requests.length; at++) if (requests[at] >= 0) counts[requests[at]]++;
  }

  summary(): Popularity {
    // There are few distinct counts, so this is far cheaper than sorting the keys.
    const keysWith = new Map<number, number>();
    for (const reads of this.counts)
      if (reads > 0) keysWith.set(reads, (keysWith.get(reads) ?? 0) + 1);
    const popularity: PopularityPoint[] = [];
    let ranked = 0;
    let rank = 1;
    for (const [reads, keys] of [...keysWith].sort(([a], [b]) => b - a)) {
      for (ranked += keys; rank <= ranked; rank = Math.ceil(rank * RANK_STEP))
        popularity.push({ rank, reads });
    }
    return {
      skew: fitSkew(popularity),
      seenOnce: (keysWith.get(1) ?? 0) / (ranked || 1),
      popularity,
    };
  }
}
