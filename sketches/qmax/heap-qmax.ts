import { load, save } from '../saving/envelope.js';
import { type DecodeItem, type EncodeItem, readEntries, writeEntries } from './saved-entries.js';
import { capacityFor } from './settings.js';
import { Candidates, checkValue, type Ranked } from './top.js';

/** The baseline: a binary heap with the least of the top q at its root. */
export class HeapQMax<T = void> extends Candidates<T> {
  private readonly values: Float64Array;
  /** Stays empty while every item is undefined, so that bare values pay nothing for it. */
  private items: T[] = [];
  private length = 0;

  constructor(q: number) {
    super(q);
    capacityFor(q, {});
    this.values = new Float64Array(q);
  }

  static fromBytes<T = void>(bytes: Uint8Array, decode?: DecodeItem<T>): HeapQMax<T> {
    return load('HeapQMax', bytes, (fields) => {
      const top = new HeapQMax<T>(fields.number());
      top.items = readEntries(fields, top.values, top.q, decode);
      top.length = top.items.length;
      return top;
    });
  }

  add(value: number, item: T): void {
    const values = this.values;
    const isFull = this.length === values.length;
    if (isFull && typeof value === 'number' && value <= values[0]) return;
    checkValue(value);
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

  toBytes(encode?: EncodeItem<T>): Uint8Array {
    return save('HeapQMax', (fields) => {
      fields.numbers(this.q);
      writeEntries(fields, this.entries(), encode);
    });
  }

  protected entries(): Ranked<T>[] {
    const values = this.values.subarray(0, this.length);
    return Array.from(values, (value, at) => ({ value, item: this.items[at] }));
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
