import { EMPTY_LAG, HEADROOM } from '../../p4/scores.js';
import { pivotAge, type Sample } from './plan.js';

/** The arithmetic that the plans which tune themselves have in common. */

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

/** How far a value has fallen from one bound to a lower one: 0 to 1, on a logarithmic scale. */
export function fallOf(value: number, from: number, to: number): number {
  return Math.log(clamp(value, to, from) / from) / Math.log(to / from);
}

/** On a logarithmic scale too. */
export function between(from: number, to: number, progress: number): number {
  return from * (to / from) ** progress;
}

export function waterAgeFor(ages: Sample['ages'], protectedShare: number): number {
  const pivot = pivotAge(ages, protectedShare);
  // A level at an empty slot's age would shut newcomers out once those slots were taken.
  return pivot < HEADROOM + EMPTY_LAG ? pivot : HEADROOM;
}
