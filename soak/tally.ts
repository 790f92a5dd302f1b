import { sum } from '../common/arrays.js';

/** Counts by name. */
export class Tally<Name extends string = string> {
  readonly counts = new Map<Name, number>();

  get total(): number {
    return sum(this.counts.values());
  }

  of(name: Name): number {
    return this.counts.get(name) ?? 0;
  }

  add(name: Name): void {
    this.counts.set(name, this.of(name) + 1);
  }
}
