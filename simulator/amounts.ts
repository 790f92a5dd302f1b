import { checkInteger, parseCount, parseNumber, type Range } from '../common/numbers.js';

export const SIZE_RANGE: Range = { min: 1, max: 2 ** 26 };
export const WARMUP_RANGE: Range = { min: 0, max: Number.MAX_SAFE_INTEGER };

/** A number, or text such as `64k`, `2^16` or `10%`. */
export type Amount = number | string;

export function isShare(amount: Amount): amount is `${string}%` {
  return typeof amount === 'string' && amount.endsWith('%');
}

/** A percentage is taken of `total`. */
export function resolveAmount(amount: Amount, what: string, range: Range, total: number): number {
  if (typeof amount === 'number') return checkInteger(amount, what, range);
  if (!isShare(amount)) return parseCount(amount, what, range);
  const percent = parseNumber(amount.slice(0, -1).trim(), `${what} in percent`, {
    min: 0,
    max: 100,
  });
  return checkInteger(Math.max(range.min, Math.round((total * percent) / 100)), what, range);
}

/** The powers of two nearest to 0.5%, 2%, 8% and 32% of the keys. */
export function defaultSizes(distinctKeys: number): number[] {
  const largest = Math.min(SIZE_RANGE.max, 2 ** Math.round(Math.log2(0.32 * distinctKeys)));
  return [...new Set([64, 16, 4, 1].map((divisor) => Math.max(4, largest / divisor)))];
}
