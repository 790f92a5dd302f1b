import { InputError } from '../common/errors.js';
import { checkInteger } from '../common/numbers.js';
import { checkEveryOption } from '../common/arguments.js';
import { checkMergeable, checkSeed } from './checks.js';
import { hashKey, type Key, otherBucket, scaleHash } from './hash.js';
import { Random } from './random.js';
import { load, save } from './saving/envelope.js';

const SLOTS = 4;
const MAX_KICKS = 500;
/** Filters reach a little over 95%; this leaves a margin. */
const PLANNED_LOAD = 0.94;

/** The 3,876 sorted runs of four nibbles, and each one's number, which fits 12 bits. */
const RUNS: number[] = [];
const NUMBER_OF_RUN = new Uint16Array(2 ** 16);
for (let run = 0; run < 2 ** 16; run++) {
  const nibble = (at: number): number => (run >> (4 * at)) & 15;
  if (nibble(0) <= nibble(1) && nibble(1) <= nibble(2) && nibble(2) <= nibble(3))
    NUMBER_OF_RUN[run] = RUNS.push(run) - 1;
}

export interface CuckooFilterOptions {
  /** Sorts each bucket, which saves a bit for each fingerprint and so halves the false positives. Slower. */
  semiSorted?: boolean;
  seed?: number;
}

/** A set that may wrongly say yes, but never no (Fan, Andersen, Kaminsky and Mitzenmacher). 12 bits a slot. */
export class CuckooFilter {
  size = 0;
  private readonly buckets: number;
  /** Three cells make a bucket's 48 bits. */
  private readonly cells: Uint16Array;
  private readonly semiSorted: boolean;
  private readonly seed: number;
  private readonly random: Random;
  /** The fingerprints of the bucket last read; 0 is an empty slot. */
  private readonly held = new Uint16Array(SLOTS);

  constructor(
    private readonly expectedKeys: number,
    options: CuckooFilterOptions = {},
  ) {
    checkEveryOption(options, { semiSorted: 'boolean', seed: 'number' });
    const { semiSorted = false, seed = 1 } = options;
    checkInteger(expectedKeys, 'the expected number of keys', { min: 1, max: 2 ** 30 });
    this.buckets = Math.ceil(expectedKeys / PLANNED_LOAD / SLOTS) + 4;
    this.cells = new Uint16Array(3 * this.buckets);
    this.semiSorted = semiSorted;
    this.seed = checkSeed(seed);
    this.random = new Random(seed);
  }

  static fromBytes(bytes: Uint8Array): CuckooFilter {
    return load('CuckooFilter', bytes, (fields) => {
      const filter = new CuckooFilter(fields.whole(fields.left), {
        semiSorted: fields.flag(),
        seed: fields.number(),
      });
      filter.size = fields.whole(SLOTS * filter.buckets);
      fields.arrayInto(filter.random.state);
      fields.arrayInto(filter.cells);
      return filter;
    });
  }

  get bytes(): number {
    return this.cells.byteLength;
  }

  get load(): number {
    return this.size / (SLOTS * this.buckets);
  }

  /** Returns false if the filter is full. It then holds just what it did before. */
  add(key: Key): boolean {
    return this.insert(this.firstBucket(key), this.fingerprint(key));
  }

  has(key: Key): boolean {
    const [print, bucket] = [this.fingerprint(key), this.firstBucket(key)];
    return (
      this.slotOf(bucket, print) >= 0 || this.slotOf(this.otherBucket(bucket, print), print) >= 0
    );
  }

  /** Only for a key that was added: deleting another could take out a key that shares its fingerprint. */
  delete(key: Key): boolean {
    const [print, bucket] = [this.fingerprint(key), this.firstBucket(key)];
    const found =
      this.replace(bucket, print, 0) || this.replace(this.otherBucket(bucket, print), print, 0);
    if (found) this.size--;
    return found;
  }

  /** Adds each of the other's keys, even one that is here already, so either copy can be deleted. */
  merge(other: CuckooFilter): this {
    checkMergeable<CuckooFilter>(this, other, CuckooFilter, ({ buckets, semiSorted, seed }) => ({
      buckets,
      semiSorted,
      seed,
    }));
    const merged = CuckooFilter.fromBytes(this.toBytes());
    for (let bucket = 0; bucket < this.buckets; bucket++) {
      for (const print of other.read(bucket)) {
        if (print !== 0 && !merged.insert(bucket, print))
          throw new InputError(
            'cannot merge: the keys do not fit; size both filters for all the keys',
          );
      }
    }
    this.cells.set(merged.cells);
    this.random.state.set(merged.random.state);
    this.size = merged.size;
    return this;
  }

  toBytes(): Uint8Array {
    return save('CuckooFilter', (fields) => {
      fields.numbers(this.expectedKeys, Number(this.semiSorted), this.seed, this.size);
      fields.array(this.random.state);
      fields.array(this.cells);
    });
  }

  private insert(bucket: number, print: number): boolean {
    const undo: [bucket: number, put: number, taken: number][] = [];
    let placed =
      this.replace(bucket, 0, print) ||
      this.replace((bucket = this.otherBucket(bucket, print)), 0, print);
    while (!placed && undo.length < MAX_KICKS) {
      const taken = this.read(bucket)[this.random.bits() & 3];
      this.replace(bucket, taken, print);
      undo.push([bucket, print, taken]);
      print = taken;
      placed = this.replace((bucket = this.otherBucket(bucket, print)), 0, print);
    }
    if (placed) this.size++;
    else for (const [kicked, put, taken] of undo.reverse()) this.replace(kicked, put, taken);
    return placed;
  }

  private fingerprint(key: Key): number {
    return 1 + scaleHash(hashKey(key, ~this.seed), this.semiSorted ? 2 ** 13 - 1 : 2 ** 12 - 1);
  }

  private firstBucket(key: Key): number {
    return scaleHash(hashKey(key, this.seed), this.buckets);
  }

  private otherBucket(bucket: number, print: number): number {
    return otherBucket(bucket, print, this.buckets);
  }

  private slotOf(bucket: number, print: number): number {
    const held = this.read(bucket);
    for (let slot = 0; slot < SLOTS; slot++) if (held[slot] === print) return slot;
    return -1;
  }

  private replace(bucket: number, old: number, print: number): boolean {
    const slot = this.slotOf(bucket, old);
    if (slot < 0) return false;
    this.held[slot] = print;
    this.write(bucket);
    return true;
  }

  /** A bucket is four 12-bit fields. Semi-sorted, each has 9 low bits of a print and 3 bits of the run's number. */
  private read(bucket: number): Uint16Array {
    const { cells, held } = this;
    const [a, b, c] = [cells[3 * bucket], cells[3 * bucket + 1], cells[3 * bucket + 2]];
    held[0] = a & 0xfff;
    held[1] = b & 0xfff;
    held[2] = c & 0xfff;
    held[3] = (a >> 12) | ((b >> 12) << 4) | ((c >> 12) << 8);
    if (!this.semiSorted) return held;
    const run =
      RUNS[(held[0] >> 9) | ((held[1] >> 9) << 3) | ((held[2] >> 9) << 6) | ((held[3] >> 9) << 9)];
    for (let slot = 0; slot < SLOTS; slot++)
      held[slot] = (held[slot] & 0x1ff) | (((run >> (4 * slot)) & 15) << 9);
    return held;
  }

  private write(bucket: number): void {
    const { cells, held } = this;
    if (this.semiSorted) {
      held.sort();
      const number =
        NUMBER_OF_RUN[
          (held[0] >> 9) | ((held[1] >> 9) << 4) | ((held[2] >> 9) << 8) | ((held[3] >> 9) << 12)
        ];
      for (let slot = 0; slot < SLOTS; slot++)
        held[slot] = (held[slot] & 0x1ff) | (((number >> (3 * slot)) & 7) << 9);
    }
    for (let cell = 0; cell < 3; cell++)
      cells[3 * bucket + cell] = held[cell] | ((held[3] >> (4 * cell)) << 12);
  }
}
