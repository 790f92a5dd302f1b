import { InputError } from '../../common/errors.js';
import { checkMergeable, shown } from '../checks.js';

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

export function checkValue(value: unknown): void {
  if (typeof value !== 'number' || Number.isNaN(value))
    throw new InputError(`a value must be a number with a place in an order, not ${shown(value)}`);
}

/** What follows from holding the top q values, each with its item, among perhaps some others. */
export abstract class Candidates<T> implements TopQ<T> {
  constructor(readonly q: number) {}

  abstract add(value: number, item: T): void;

  top(): Ranked<T>[] {
    return this.entries()
      .sort((a, b) => Number(a.value < b.value) - Number(a.value > b.value))
      .slice(0, this.q);
  }

  /** Afterwards it holds the top q of both streams. */
  merge(other: this): this {
    checkMergeable(this, other, this.constructor, ({ q }) => ({ q }));
    for (const { value, item } of other.top()) this.add(value, item);
    return this;
  }

  /** A new array, in the order in which they are held. */
  protected abstract entries(): Ranked<T>[];
}
