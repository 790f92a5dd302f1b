import { InputError } from '../../common/errors.js';

/** An integer from 0 to 2^64 - 1. Past 2^53 it must be a bigint. */
export type FlowKey = number | bigint;

function check(key: FlowKey): void {
  const fits =
    typeof key === 'number'
      ? Number.isSafeInteger(key) && key >= 0
      : BigInt.asUintN(64, key) === key;
  if (!fits) throw new InputError(`a key must be an exact integer from 0 to 2^64 - 1, not ${key}`);
}

export function lowWord(key: FlowKey): number {
  check(key);
  return typeof key === 'number' ? key | 0 : Number(BigInt.asIntN(32, key));
}

export function highWord(key: FlowKey): number {
  return typeof key === 'number' ? (key / 2 ** 32) | 0 : Number(BigInt.asIntN(32, key >> 32n));
}

export function joinWords(low: number, high: number): bigint {
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export interface FlowEstimate {
  key: bigint;
  /** At least the true weight, and at most `maxError` more. */
  estimate: number;
}
