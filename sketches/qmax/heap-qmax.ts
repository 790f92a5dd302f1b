import { capacityFor } from './pivot.js';
import { largest, type Ranked, refuseNaN, type TopQ } from './top.js';

/** The baseline: a binary heap with the least of the top q at its root. */
export class HeapQMax<T = void> implements TopQ<T> {
  private readonly values: Float64Array;
  /** Stays empty while every item is undefined, so that bare values pay nothing for it. */
  private readonly items: T[] = [];
  private length = 0;

  constructor(q: number) {
    capacityFor(q, {});
    this.values = new Float64Array(q);
  }

  add(value: number, item: T): void {
    const values = this.values;
    const isFull = this.length === values.length;
    if (isFull && value <= values[0]) return;
    refuseNaN(value);
    const hasItems = item !== undefined || this.items.length > 0;
    let place = isFull ? 0 : this.length++;
    for (
      let next;
      (next = isFull ? this.lesserChild(place, value) : this.greaterParent(place, value)) >= 0;
      place = next
    ) {
      values[place] = values[next];
      if (hasItems) this.items[place] = this.items[next];
    }
    values[place] = value;
    if (hasItems) this.items[place] = item;
  }

  top(): Ranked<T>[] {
    const entries = Array.from(this.values.subarray(0, this.length), (value, at) => ({
      value,
      item: this.items[at],
    }));
    return largest(entries, this.length);
  }

  private lesserChild(place: number, value: number): number {
    const values = this.values;
    let child = 2 * place + 1;
    if (child >= values.length) return -1;
    if (child + 1 < values.length) child += Number(values[child + 1] < values[child]);
    return values[child] < value ? child : -1;
  }

  private greaterParent(place: number, value: number): number {
    return place > 0 && this.values[(place - 1) >> 1] > value ? (place - 1) >> 1 : -1;
  }
}
