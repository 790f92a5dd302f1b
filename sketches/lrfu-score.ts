/**
 * LRFU's score after a visit: A ln(e^(score/A) + e^(now/A)), without overflow.
 * A score is the time at which a single visit would weigh as much as all of the key's do.
 */
export function addVisit(score: number, now: number, scale: number): number {
  return Math.max(score, now) + scale * Math.log1p(Math.exp(-Math.abs(score - now) / scale));
}
