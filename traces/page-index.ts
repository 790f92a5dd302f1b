import { HashIndex } from './hash-index.js';
import { KeyStore } from './key-store.js';
import { KeyKind } from './keys.js';
import { KIND_MASK, type RecordBatch } from './record-batch.js';

const PAGE_BITS = 6;
const PAGE_CELLS = 2 ** PAGE_BITS;
const SLAB_PAGES = 2 ** 12;
/** This many pages may be as empty as they like, since a trace's first keys lie apart. */
const FREE_PAGES = 2 ** 14;
/** Pages that are emptier than this take more memory than a hash index ever does. */
const MIN_KEYS_PER_PAGE = 8;
/** Finding a page costs as much as finding a key, so it must serve this many requests on average. */
const MIN_RUN = 2;

/**
 * Finds the ids of integers that lie close together, as block numbers do. Each page of consecutive
 * integers has a cell for every one, so a run costs one look-up, and no key is ever rehashed.
 */
export class PageIndex {
  /** Numbers the pages. */
  private readonly pages = new HashIndex(new KeyStore());
  /** The pages, in slabs so that growing copies nothing. A cell is a key's id, or -1. */
  private readonly slabs: Int32Array[] = [];
  /** Requests served beyond MIN_RUN a look-up, and an allowance to start with. */
  private credit = 2 ** 16;

  constructor(private readonly keys: KeyStore) {}

  /**
   * As `HashIndex.internAll`, but stops at a key that is no integer, or once the pages are not worth
   * their memory or their time. Returns the first record that is left.
   */
  internAll(batch: RecordBatch, from: number, to: number, ids: Int32Array, at: number): number {
    const { tags, low, high } = batch;
    if (this.credit < 0) return from;
    this.credit += to - from;
    for (let record = from; record < to;) {
      if ((tags[record] & KIND_MASK) !== KeyKind.Integer) return record;
      const page = this.pages.internInteger(high[record], low[record] >>> PAGE_BITS);
      if (page === this.slabs.length * SLAB_PAGES && !this.addSlab()) return record;
      this.credit -= MIN_RUN;
      record = this.internInPage(page, batch, record, to, ids, at - from);
    }
    return to;
  }

  /** Returns the first record after `first` that is not in its page. */
  private internInPage(
    page: number,
    batch: RecordBatch,
    first: number,
    to: number,
    ids: Int32Array,
    offset: number,
  ): number {
    const { tags, low, high } = batch;
    const cells = this.slabs[(page / SLAB_PAGES) | 0];
    const firstCell = (page % SLAB_PAGES) * PAGE_CELLS;
    const tag = tags[first];
    const pageHigh = high[first];
    const pageLow = low[first] & -PAGE_CELLS;
    let record = first;
    for (; record < to; record++) {
      const cell = low[record] ^ pageLow;
      if (((cell & -PAGE_CELLS) | (high[record] ^ pageHigh) | (tags[record] ^ tag)) !== 0) break;
      let id = cells[firstCell | cell];
      if (id < 0) cells[firstCell | cell] = id = this.keys.addInteger(pageHigh, pageLow | cell);
      ids[offset + record] = id;
    }
    return record;
  }

  private addSlab(): boolean {
    const pages = this.slabs.length * SLAB_PAGES;
    if (pages >= FREE_PAGES + this.keys.size / MIN_KEYS_PER_PAGE) return false;
    this.slabs.push(new Int32Array(SLAB_PAGES * PAGE_CELLS).fill(-1));
    return true;
  }
}
