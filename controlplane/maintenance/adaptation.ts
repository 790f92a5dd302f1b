import { EMPTY_LAG, HEADROOM } from '../../p4/scores.js';
import { pivotAge, type Sample } from './plan.js';

/** The arithmetic that the plans which tune themselves have in common. */

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

export function waterAgeFor(ages: Sample['ages'], protectedShare: number): number {
  const pivot = pivotAge(ages, protectedShare);
  // A level at an empty slot's age would shut newcomers out once those slots were taken.
  return pivot < HEADROOM + EMPTY_LAG ? pivot : HEADROOM;
}
