import { InputError } from '../../common/errors.js';

export interface Ranked<T> {
  value: number;
  item: T;
}

/** Keeps the q largest values of a stream, exactly. Of equal values, any may be kept. */
export interface TopQ<T> {
  add(value: number, item: T): void;
  /** Largest first. */
  top(): Ranked<T>[];
}

export function refuseNaN(value: number): void {
  if (Number.isNaN(value)) throw new InputError('NaN has no place in an order');
}

export function largest<T>(entries: Ranked<T>[], q: number): Ranked<T>[] {
  return entries.sort((a, b) => Number(a.value < b.value) - Number(a.value > b.value)).slice(0, q);
}
