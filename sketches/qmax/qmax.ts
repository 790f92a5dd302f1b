import { load, save } from '../saving/envelope.js';
import { PivotFinder, plainCounting } from './pivot.js';
import { type DecodeItem, type EncodeItem, readEntries, writeEntries } from './saved-entries.js';
import { type QMaxOptions, readSettings, writeSettings } from './settings.js';
import { Candidates, checkValue, type Ranked } from './top.js';

/** SQUID: appends to an array and, when that is full, drops what lies under a sampled pivot. */
export class QMax<T = void> extends Candidates<T> {
  private readonly finder: PivotFinder;
  private readonly values: Float64Array;
  private items: T[] = [];
  /** NaN until the first pivot, since nothing is under NaN. */
  private threshold = NaN;

  constructor(q: number, options: QMaxOptions = {}) {
    super(q);
    this.finder = new PivotFinder(q, options);
    this.values = new Float64Array(this.finder.capacity);
  }

  static fromBytes<T = void>(bytes: Uint8Array, decode?: DecodeItem<T>): QMax<T> {
    return load('QMax', bytes, (fields) => {
      const top = new QMax<T>(fields.number(), readSettings(fields));
      top.threshold = fields.number();
      fields.arrayInto(top.finder.random.state);
      top.items = readEntries(fields, top.values, top.values.length - 1, decode);
      return top;
    });
  }

  add(value: number, item: T): void {
    if (typeof value === 'number' && value <= this.threshold) return;
    checkValue(value);
    this.values[this.items.length] = value;
    if (this.items.push(item) === this.values.length) this.maintain();
  }

  toBytes(encode?: EncodeItem<T>): Uint8Array {
    return save('QMax', (fields) => {
      fields.numbers(this.q);
      writeSettings(fields, this.finder.settings);
      fields.numbers(this.threshold);
      fields.array(this.finder.random.state);
      writeEntries(fields, this.entries(), encode);
    });
  }

  protected entries(): Ranked<T>[] {
    return this.items.map((item, at) => ({ value: this.values[at], item }));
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
