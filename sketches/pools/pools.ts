import { checkInteger } from '../../common/numbers.js';

/** Counters that share the bits of their pool. Counter c is in pool ⌊c / perPool⌋. */
export interface Pools {
  readonly perPool: number;
  readonly bytes: number;
  get(counter: number): number;
  /** Returns false, and changes nothing, if the pool has no room for the value: a pool failure. */
  set(counter: number, value: number): boolean;
  /** How the pool's bits are shared out, as the paper numbers it. */
  configuration(pool: number): number;
}

/** The paper's (n, k, s, i). */
export interface PoolShape {
  bits: number;
  counters: number;
  startBits: number;
  stepBits: number;
}

export function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

export function checkPool(pool: number, pools: number): number {
  return checkInteger(pool, 'the pool', { min: 0, max: pools - 1 });
}
