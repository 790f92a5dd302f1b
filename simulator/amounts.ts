import { InputError, quote } from '../common/errors.js';
import { checkInteger, parseCount, parseNumber, type Range } from '../common/numbers.js';
import type { Capacity } from './policy.js';
import { checkScaled, unscaled } from './sampling.js';
import { BYTE_UNITS } from './units.js';

const SIZE_RANGE: Range = { min: 1, max: 2 ** 26 };
export const WARMUP_RANGE: Range = { min: 0, max: Number.MAX_SAFE_INTEGER };

/** A number, or text such as `64k`, `2^16` or `10%`. A size may also be in bytes: `64MiB`. */
export type Amount = number | string;

export function isShare(amount: Amount): amount is `${string}%` {
  return typeof amount === 'string' && amount.endsWith('%');
}

/** A percentage is taken of `total`. */
export function resolveAmount(amount: Amount, what: string, range: Range, total: number): number {
  if (typeof amount !== 'string') return checkInteger(amount, what, range);
  if (!isShare(amount)) return parseCount(amount, what, range);
  const percent = parseNumber(amount.slice(0, -1).trim(), `${what} in percent`, {
    min: 0,
    max: 100,
  });
  return checkInteger(Math.max(range.min, Math.round((total * percent) / 100)), what, range);
}

export function isBytes(amount: Amount): boolean {
  return typeof amount === 'string' && /b\s*$/i.test(amount);
}

function parseBytes(text: string): number {
  const [, digits = '', given = ''] =
    /^([\d.]+)\s*([a-z]+)$/i.exec(text.trim().replaceAll('_', '')) ?? [];
  const unit = Object.keys(BYTE_UNITS).find((name) => name.toLowerCase() === given.toLowerCase());
  if (!unit)
    throw new InputError(
      `a size in bytes is a number and one of ${Object.keys(BYTE_UNITS).join(', ')}, not ${quote(text)}`,
    );
  const range = { min: 0, max: Number.MAX_SAFE_INTEGER };
  const bytes = Math.round(parseNumber(digits, 'a size', range) * BYTE_UNITS[unit]);
  return checkInteger(bytes, 'a size in bytes', { ...range, min: 1 });
}

/** The cache that a size means for the whole trace, given how many keys are read in its sample. */
export function resolveSize(amount: Amount, keysRead: number, sample?: number): Capacity {
  if (isShare(amount))
    return { size: unscaled(resolveAmount(amount, 'a size', SIZE_RANGE, keysRead), sample) };
  const inBytes = isBytes(amount);
  const range = { ...SIZE_RANGE, max: unscaled(SIZE_RANGE.max, sample) };
  const size = inBytes ? parseBytes(String(amount)) : resolveAmount(amount, 'a size', range, 0);
  checkScaled(size, amount, sample);
  return { size, inBytes };
}

/** The powers of two nearest to 0.5%, 2%, 8% and 32% of the keys that are read. */
export function defaultSizes(keysRead: number): number[] {
  const largest = Math.min(SIZE_RANGE.max, 2 ** Math.round(Math.log2(0.32 * keysRead)));
  return [...new Set([64, 16, 4, 1].map((divisor) => Math.max(4, largest / divisor)))];
}
