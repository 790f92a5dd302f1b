import { hashBytes } from '../sketches/hash.js';
import { mix32 } from '../sketches/random.js';
import type { KeyStore } from './key-store.js';
import { KeyKind } from './keys.js';
import { KIND_MASK, type RecordBatch } from './record-batch.js';

/** The compiler folds a constant of this module into a loop, but reads an imported one each time. */
const INTEGER: number = KeyKind.Integer;
const INITIAL_CELLS = 2 ** 13;
/** Below this, spare cells cost less than the rehashing that they save. */
const CHEAP_CELLS = 2 ** 23;
/** Below this, the index and its keys stay in the processor's cache by themselves. */
const CACHED_CELLS = 2 ** 17;
/** Neighbouring integers share a cache line of the index, as block traces visit them in runs. */
const LINE_CELLS = 16;
/** Odd, so probing reaches every cell; just over a line, so a displaced run stays together. */
const PROBE_STEP = LINE_CELLS + 1;
/** Records that are looked up together. What they touch fits the processor's first cache. */
const GROUP = 128;

function integerHash(high: number, low: number): number {
  const line = mix32((low >>> 4) ^ Math.imul(high, 0x9e3779b1));
  return (line << 4) | ((low + (line >>> 28)) & (LINE_CELLS - 1));
}

/** `low` and `high` are an integer's halves, or else the key's start and end in `bytes`. */
function hashOf(kind: number, bytes: Uint8Array, low: number, high: number): number {
  return kind === INTEGER ? integerHash(high, low) : hashBytes(bytes, low, high, kind);
}

/** Finds the ids of a store's keys, of any kind, and adds the keys that it lacks. */
export class HashIndex {
  /**
   * Open addressing, at most half full. A cell is 0, or a key's id plus one. The bits that the id
   * cannot reach hold those of the key's hash, so a probe seldom reads another key.
   */
  private cells = new Int32Array(INITIAL_CELLS);
  private readonly hashes = new Int32Array(GROUP);
  /** What `prefetch` read. Keeping it stops the compiler from dropping the reads. */
  private readonly fetched = new Int32Array(GROUP);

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

  private internGroup(
    batch: RecordBatch,
    from: number,
    count: number,
    ids: Int32Array,
    at: number,
  ): void {
    const { tags, low, high, bytes } = batch;
    const { hashes } = this;
    for (let nth = 0, record = from; nth < count; nth++, record++)
      hashes[nth] = hashOf(tags[record] & KIND_MASK, bytes, low[record], high[record]);
    this.prefetch(count, (tags[from] & KIND_MASK) !== INTEGER);
    for (let nth = 0, record = from; nth < count; nth++, record++)
      ids[at + nth] = this.find(
        hashes[nth],
        tags[record] & KIND_MASK,
        bytes,
        low[record],
        high[record],
      );
  }

  /**
   * A look-up waits for memory two or three times in a row. These reads do not depend on each other,
   * so the processor waits for many at once, and the look-ups then find all in its cache.
   */
  private prefetch(count: number, inArena: boolean): void {
    const { cells, hashes, fetched, keys } = this;
    const { arena } = keys;
    const mask = cells.length - 1;
    for (let nth = 0; nth < count; nth++) fetched[nth] = cells[hashes[nth] & mask] & mask;
    for (let nth = 0; nth < count; nth++) {
      // An empty cell reads key 0, with no branch to guess wrongly.
      const id = fetched[nth] - (-fetched[nth] >>> 31);
      fetched[nth] = keys.lowOf(id) + keys.kindOf(id);
    }
    if (!inArena) return;
    const last = arena.length - 1;
    for (let nth = 0; nth < count; nth++) fetched[nth] = arena[Math.min(fetched[nth] >>> 0, last)];
  }

  private find(hash: number, kind: number, bytes: Uint8Array, low: number, high: number): number {
    return kind === INTEGER
      ? this.findInteger(hash, high, low)
      : this.findBytes(hash, kind, bytes, low, high);
  }

  private findInteger(hash: number, high: number, low: number): number {
    const { cells, keys } = this;
    const mask = cells.length - 1;
    for (let cell = hash & mask; ; cell = (cell + PROBE_STEP) & mask) {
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
    for (let cell = hash & mask; ; cell = (cell + PROBE_STEP) & mask) {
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
    for (let id = 0; id < size; id++) {
      const hash = hashOf(keys.kindOf(id), arena, keys.lowOf(id), keys.highOf(id));
      let cell = hash & mask;
      while (cells[cell] !== 0) cell = (cell + PROBE_STEP) & mask;
      cells[cell] = (hash & ~mask) | (id + 1);
    }
  }
}
