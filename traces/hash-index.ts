import { prefetch } from '../common/prefetch.js';
import { hashBytes } from '../sketches/hash.js';
import { mix32 } from '../sketches/random.js';
import { GROUP, type KeyStore } from './key-store.js';
import { KeyKind } from './keys.js';
import { KIND_MASK, type RecordBatch } from './record-batch.js';

/** The compiler folds a constant of this module into a loop, but reads an imported one each time. */
const INTEGER: number = KeyKind.Integer;
const INITIAL_CELLS = 2 ** 13;
/** Below this, spare cells cost less than the rehashing that they save. */
const CHEAP_CELLS = 2 ** 23;
/** Below this, the index and its keys stay in the processor's cache by themselves. */
const CACHED_CELLS = 2 ** 17;

function integerHash(high: number, low: number): number {
  return mix32(low ^ Math.imul(high, 0x9e3779b1));
}

/** `low` and `high` are an integer's halves, or else the key's start and end in `bytes`. */
function hashOf(kind: number, bytes: Uint8Array, low: number, high: number): number {
  return kind === INTEGER ? integerHash(high, low) : hashBytes(bytes, low, high, kind);
}

/** Finds the ids of a store's keys, of any kind, and adds the keys that it lacks. */
export class HashIndex {
  /**
   * Linear probing, at most half full. A cell is 0, or a key's id plus one. The bits that the id
   * cannot reach hold those of the key's hash, so a probe seldom reads another key.
   */
  private cells = new Int32Array(INITIAL_CELLS);
  private readonly hashes = new Int32Array(GROUP);
  private readonly likelyIds = new Int32Array(GROUP);

  constructor(private readonly keys: KeyStore) {
    this.rebuild();
  }

  internInteger(high: number, low: number): number {
    return this.findInteger(integerHash(high, low), high, low);
  }

  /** Writes the ids of records `from` to `to` into `ids`, from `at` on. */
  internAll(batch: RecordBatch, from: number, to: number, ids: Int32Array, at: number): void {
    if (this.cells.length > CACHED_CELLS) {
      for (let first = from; first < to; first += GROUP)
        this.internGroup(batch, first, Math.min(GROUP, to - first), ids, at + first - from);
      return;
    }
    const { tags, low, high, bytes } = batch;
    for (let record = from; record < to; record++) {
      const kind = tags[record] & KIND_MASK;
      const first = low[record];
      const second = high[record];
      ids[at + record - from] = this.find(
        hashOf(kind, bytes, first, second),
        kind,
        bytes,
        first,
        second,
      );
    }
  }

  /** A look-up waits for memory two or three times in a row. A group's look-ups wait together. */
  private internGroup(
    batch: RecordBatch,
    from: number,
    count: number,
    ids: Int32Array,
    at: number,
  ): void {
    const { tags, low, high, bytes } = batch;
    const { hashes, likelyIds, keys } = this;
    for (let nth = 0, record = from; nth < count; nth++, record++)
      hashes[nth] = hashOf(tags[record] & KIND_MASK, bytes, low[record], high[record]);
    this.guessIds(count);
    keys.prefetch(likelyIds, count);
    for (let nth = 0, record = from; nth < count; nth++, record++) {
      const kind = tags[record] & KIND_MASK;
      ids[at + nth] =
        kind === INTEGER && keys.isInteger(likelyIds[nth], high[record], low[record])
          ? likelyIds[nth]
          : this.find(hashes[nth], kind, bytes, low[record], high[record]);
    }
  }

  /** By the hashes alone. A key that is surely new gets 0. */
  private guessIds(count: number): void {
    const { cells, hashes, likelyIds } = this;
    const mask = cells.length - 1;
    const idBits = 32 - Math.clz32(mask);
    prefetch(cells, mask, hashes, 0, count);
    for (let nth = 0; nth < count; nth++) {
      const hash = hashes[nth];
      let entry = cells[hash & mask];
      // One test for "not empty, and not this hash", so that the processor guesses wrongly only once.
      for (let cell = hash + 1; (-(entry & mask) & -((entry ^ hash) >>> idBits)) < 0; cell++)
        entry = cells[cell & mask];
      likelyIds[nth] = (entry & mask) - (-(entry & mask) >>> 31);
    }
  }

  private find(hash: number, kind: number, bytes: Uint8Array, low: number, high: number): number {
    return kind === INTEGER
      ? this.findInteger(hash, high, low)
      : this.findBytes(hash, kind, bytes, low, high);
  }

  private findInteger(hash: number, high: number, low: number): number {
    const { cells, keys } = this;
    const mask = cells.length - 1;
    for (let cell = hash & mask; ; cell = (cell + 1) & mask) {
      const entry = cells[cell];
      if (entry === 0) return this.enter(cell, hash, keys.addInteger(high, low));
      const id = (entry & mask) - 1;
      if (((entry ^ hash) & ~mask) === 0 && keys.isInteger(id, high, low)) return id;
    }
  }

  private findBytes(
    hash: number,
    kind: number,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): number {
    const { cells, keys } = this;
    const mask = cells.length - 1;
    for (let cell = hash & mask; ; cell = (cell + 1) & mask) {
      const entry = cells[cell];
      if (entry === 0) return this.enter(cell, hash, keys.addBytes(kind, bytes, start, end));
      const id = (entry & mask) - 1;
      if (((entry ^ hash) & ~mask) === 0 && keys.isBytes(id, kind, bytes, start, end)) return id;
    }
  }

  private enter(cell: number, hash: number, id: number): number {
    const { cells } = this;
    cells[cell] = (hash & -cells.length) | (id + 1);
    if (2 * id >= cells.length) this.rebuild();
    return id;
  }

  private rebuild(): void {
    const { keys } = this;
    const { size, arena } = keys;
    let length = this.cells.length;
    while (length < 2 * size) length *= length < CHEAP_CELLS ? 4 : 2;
    // Fresh memory that is read before it is written costs two page faults instead of one.
    const cells = (this.cells = new Int32Array(length).fill(0));
    const mask = cells.length - 1;
    // It may be called in the middle of a group.
    const hashes = new Int32Array(GROUP);
    for (let first = 0; first < size; first += GROUP) {
      const count = Math.min(GROUP, size - first);
      for (let nth = 0, id = first; nth < count; nth++, id++)
        hashes[nth] = hashOf(keys.kindOf(id), arena, keys.lowOf(id), keys.highOf(id));
      prefetch(cells, mask, hashes, 0, count);
      for (let nth = 0; nth < count; nth++) {
        let cell = hashes[nth] & mask;
        while (cells[cell] !== 0) cell = (cell + 1) & mask;
        cells[cell] = (hashes[nth] & ~mask) | (first + nth + 1);
      }
    }
  }
}
