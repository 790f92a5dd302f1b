import { sum } from '../common/arrays.js';

export interface Estimate {
  mean: number;
  /** Half the width of the mean's 95% interval. One value gives none. */
  margin?: number;
}

/** The integral of cosⁿ from 0 to `angle`. */
function cosineIntegral(n: number, angle: number): number {
  let area = n % 2 ? Math.sin(angle) : angle;
  for (let power = 2 + (n % 2); power <= n; power += 2)
    area = (Math.cos(angle) ** (power - 1) * Math.sin(angle) + (power - 1) * area) / power;
  return area;
}

/** Student's two-sided 95% point. Where t = √ν tan θ, the density of θ goes as cos θ to the ν − 1. */
function studentT(freedom: number): number {
  const wanted = 0.95 * cosineIntegral(freedom - 1, Math.PI / 2);
  let angle = 0;
  for (let step = Math.PI / 4; step > 1e-12; step /= 2)
    if (cosineIntegral(freedom - 1, angle + step) < wanted) angle += step;
  return Math.sqrt(freedom) * Math.tan(angle);
}

/** Over those of `runs` that have the measure. */
export function estimate<Run>(
  runs: readonly Run[],
  measure: (run: Run) => number | undefined,
): Estimate | undefined {
  const values = runs.flatMap((run) => measure(run) ?? []);
  const count = values.length;
  if (count === 0) return undefined;
  // From the first, so that equal values give exactly that value.
  const mean = values[0] + sum(values.map((value) => value - values[0])) / count;
  if (count === 1) return { mean };
  const variance = sum(values.map((value) => (value - mean) ** 2)) / (count - 1);
  return { mean, margin: studentT(count - 1) * Math.sqrt(variance / count) };
}

export function formatEstimate(
  found: Estimate | undefined,
  format: (value: number) => string,
): string {
  if (!found) return '-';
  return format(found.mean) + (found.margin === undefined ? '' : ` ± ${format(found.margin)}`);
}
