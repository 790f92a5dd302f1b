import { checkWeight } from '../checks.js';
import { QMax } from '../qmax/qmax.js';
import { capacityFor, type QMaxOptions } from '../qmax/settings.js';
import { Random } from '../random.js';

export interface Estimate<T> {
  item: T;
  estimate: number;
}

/** Duffield, Lund and Thorup's priority sampling: any subset's estimates sum to its weight, on average. */
export class PrioritySample<T> {
  private readonly priorities: QMax<{ item: T; weight: number }>;
  private readonly random: Random;

  constructor(
    private readonly size: number,
    options: QMaxOptions = {},
  ) {
    capacityFor(size, options);
    // The first priority left out is the threshold.
    this.priorities = new QMax(size + 1, options);
    this.random = new Random(~(options.seed ?? 1));
  }

  add(item: T, weight: number): void {
    checkWeight(weight);
    if (weight > 0) this.priorities.add(weight / (1 - this.random.fraction()), { item, weight });
  }

  estimates(): Estimate<T>[] {
    const top = this.priorities.top();
    const threshold = top.at(this.size)?.value ?? 0;
    return top
      .slice(0, this.size)
      .map(({ item: { item, weight } }) => ({ item, estimate: Math.max(weight, threshold) }));
  }
}
