import { PivotFinder, plainCounting, type QMaxOptions } from './pivot.js';
import { largest, type Ranked, refuseNaN, type TopQ } from './top.js';

/** SQUID: appends to an array and, when that is full, drops what lies under a sampled pivot. */
export class QMax<T = void> implements TopQ<T> {
  private readonly finder: PivotFinder;
  private readonly values: Float64Array;
  private readonly items: T[] = [];
  /** NaN until the first pivot, since nothing is under NaN. */
  private threshold = NaN;

  constructor(
    private readonly q: number,
    options: QMaxOptions = {},
  ) {
    this.finder = new PivotFinder(q, options);
    this.values = new Float64Array(this.finder.capacity);
  }

  add(value: number, item: T): void {
    if (value <= this.threshold) return;
    refuseNaN(value);
    this.values[this.items.length] = value;
    if (this.items.push(item) === this.values.length) this.maintain();
  }

  top(): Ranked<T>[] {
    return largest(
      this.items.map((item, at) => ({ value: this.values[at], item })),
      this.q,
    );
  }

  private maintain(): void {
    const { values, items } = this;
    const { value: pivot, above } = this.finder.find(values, plainCounting(values));
    let ties = this.q - above;
    let kept = 0;
    for (let at = 0; at < values.length; at++) {
      if (values[at] < pivot || (values[at] === pivot && ties-- <= 0)) continue;
      values[kept] = values[at];
      items[kept++] = items[at];
    }
    items.length = kept;
    this.threshold = pivot;
  }
}
