import { HashIndex } from './hash-index.js';
import { KeyStore } from './key-store.js';
import { PageIndex } from './page-index.js';
import type { RecordBatch } from './record-batch.js';

/** Numbers keys 0, 1, 2… in order of first appearance. Whole keys are compared, so none merge. */
export class KeyTable extends KeyStore {
  /** Pages, for as long as the keys suit them. */
  private index: PageIndex | HashIndex = new PageIndex(this);

  internInteger(high: number, low: number): number {
    return this.hashed().internInteger(high, low);
  }

  /** Writes the ids of records `from` to `to` into `ids`, from `at` on. No key may be empty. */
  internAll(batch: RecordBatch, from: number, to: number, ids: Int32Array, at: number): void {
    const { index } = this;
    const left = index instanceof PageIndex ? index.internAll(batch, from, to, ids, at) : from;
    if (left < to) this.hashed().internAll(batch, left, to, ids, at + left - from);
  }

  protected hashed(): HashIndex {
    if (this.index instanceof PageIndex) this.index = new HashIndex(this);
    return this.index;
  }
}
