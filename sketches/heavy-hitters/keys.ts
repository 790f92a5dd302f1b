import { InputError } from '../../common/errors.js';
import { shown } from '../checks.js';
import { hashKey, type Key, plainKey } from '../hash.js';

/** An integer from 0 to 2^64 - 1. Past 2^53 it must be a bigint. */
export type FlowKey = number | bigint;

/** Text and bytes go by a 64-bit hash. These seeds are part of the saved form. */
const [LOW_SEED, HIGH_SEED] = [1, 2];

export function isNamed(key: Key): key is string | Uint8Array {
  return typeof key === 'string' || typeof key === 'object';
}

/** It checks the key, so call it before `highWord`. */
export function lowWord(key: Key): number {
  return Number.isSafeInteger(key) && (key as number) >= 0
    ? (key as number) | 0
    : otherLowWord(key);
}

/** Apart, so that the common case is small enough to be inlined. */
function otherLowWord(key: Key): number {
  if (typeof key === 'bigint' && BigInt.asUintN(64, key) === key)
    return Number(BigInt.asIntN(32, key));
  const plain = plainKey(key);
  if (isNamed(plain)) return hashKey(plain, LOW_SEED);
  throw new InputError(
    `a key must be an integer from 0 to 2^64 - 1, not ${shown(key)}; give others as text`,
  );
}

export function highWord(key: Key): number {
  if (typeof key === 'number') return (key / 2 ** 32) | 0;
  return typeof key === 'bigint' ? Number(BigInt.asIntN(32, key >> 32n)) : hashKey(key, HIGH_SEED);
}

export function joinWords(low: number, high: number): bigint {
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export interface FlowEstimate<K extends Key = FlowKey> {
  /** An integer comes back as a bigint. Text and bytes come back as they were given. */
  key: K extends FlowKey ? bigint : K;
  /** At least the true weight, and at most `maxError` more. */
  estimate: number;
}
