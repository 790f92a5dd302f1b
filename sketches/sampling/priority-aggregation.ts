import { checkWeight } from '../checks.js';
import { PivotFinder, plainCounting } from '../qmax/pivot.js';
import type { QMaxOptions } from '../qmax/settings.js';
import { Random } from '../random.js';
import { selectRank } from '../select.js';
import type { Estimate } from './priority-sample.js';

interface Aggregate {
  /** Since the key was last admitted. */
  weight: number;
  /** In (0, 1]. The priority is the weight over this. */
  draw: number;
  /** The chance that the key has outlived every pivot so far. */
  survival: number;
  estimate: number;
}

/** Duffield, Xu, Xia, Ahmed and Yu's priority-based aggregation: unbiased totals for keys that recur. */
export class PriorityAggregation<K> {
  private readonly aggregates = new Map<K, Aggregate>();
  private readonly finder: PivotFinder;
  private readonly random: Random;

  /** Holds from `size` to `size`(1 + γ) keys. */
  constructor(
    private readonly size: number,
    options: QMaxOptions = {},
  ) {
    this.finder = new PivotFinder(size, options);
    this.random = new Random(~(options.seed ?? 1));
  }

  add(key: K, weight: number): void {
    checkWeight(weight);
    const known = this.aggregates.get(key);
    if (known) {
      known.weight += weight;
      known.estimate += weight;
    } else if (weight > 0) {
      this.aggregates.set(key, {
        weight,
        draw: 1 - this.random.fraction(),
        survival: 1,
        estimate: weight,
      });
      if (this.aggregates.size === this.finder.capacity) this.maintain();
    }
  }

  estimates(): Estimate<K>[] {
    return Array.from(this.aggregates, ([item, { estimate }]) => ({ item, estimate }));
  }

  private maintain(): void {
    const priorities = Float64Array.from(
      this.aggregates.values(),
      ({ weight, draw }) => weight / draw,
    );
    const found = this.finder.find(priorities, plainCounting(priorities));
    // The pivot's own key must go, or its survival would depend on its own draw.
    const pivot =
      found.above >= this.size
        ? found.value
        : selectRank(priorities, priorities.length - this.size - 1);
    for (const [key, aggregate] of this.aggregates) {
      if (aggregate.weight / aggregate.draw <= pivot) this.aggregates.delete(key);
      const survival = Math.min(aggregate.survival, aggregate.weight / pivot);
      aggregate.estimate *= aggregate.survival / survival;
      aggregate.survival = survival;
    }
  }
}
