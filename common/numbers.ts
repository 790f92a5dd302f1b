import { checkType } from './arguments.js';
import { InputError, quote } from './errors.js';

export interface Range {
  min: number;
  max: number;
}

const DECIMAL = /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function checkNumber(value: number, what: string, { min, max }: Range): number {
  checkType(value, 'number', what);
  if (value >= min && value <= max) return value;
  throw new InputError(`${what} must be from ${min} to ${max}, not ${value}`);
}

export function checkInteger(value: number, what: string, range: Range): number {
  checkNumber(value, what, range);
  if (Number.isInteger(value)) return value;
  throw new InputError(`${what} must be a whole number, not ${value}`);
}

export function checkUnsigned(given: number | bigint, bits: number, what: string): bigint {
  const value = Number.isSafeInteger(given) ? BigInt(given) : given;
  if (typeof value === 'bigint' && value === BigInt.asUintN(bits, value)) return value;
  throw new InputError(
    `${what} must be a whole number from 0 to 2^${bits} - 1, not ${String(given)}`,
  );
}

export function parseNumber(text: string, what: string, range: Range): number {
  if (!DECIMAL.test(text)) throw new InputError(`${what} must be a number, not ${quote(text)}`);
  return checkNumber(Number(text), what, range);
}

/** Reads `65536`, `64k`, `2^16`, `4x2^14` or `1e6`. The suffixes k, m and g are powers of 1024. */
export function parseCount(text: string, what: string, range: Range): number {
  const plain = text.trim().replaceAll('_', '');
  const power = /^(?:(\d+)[x*])?(\d+)\^(\d+)$/.exec(plain);
  if (power) {
    const factor = power[1] ? Number(power[1]) : 1;
    return checkInteger(factor * Number(power[2]) ** Number(power[3]), what, range);
  }
  const suffix = 'kmg'.indexOf(plain.slice(-1).toLowerCase());
  const digits = suffix < 0 ? plain : plain.slice(0, -1);
  if (!DECIMAL.test(digits)) {
    throw new InputError(`${what} must be a count such as 4096, 64k or 2^16, not ${quote(text)}`);
  }
  return checkInteger(Number(digits) * 1024 ** (suffix + 1), what, range);
}

export function formatCount(count: number): string {
  // Intl would cost every command some 15 ms of start-up.
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}
