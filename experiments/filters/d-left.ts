import { hashKey, otherBucket, scaleHash } from '../../sketches/hash.js';
import { type Filter, SEEDS } from './filter.js';

const [BUCKET_SEED, REMAINDER_SEED] = SEEDS;
const TABLES = 4;
const SLOTS = 4;
/** A slot has 12 bits: a remainder from 1 to 1,023, over a count of its further copies. */
const SLOT_BYTES = 1.5;
const REMAINDERS = 2 ** 10 - 1;
const COPY_BITS = 2;
const MAX_COPIES = 2 ** COPY_BITS - 1;
const NONE = -1;

/**
 * The d-left counting Bloom filter (Bonomi and others, ESA 2006), in the thesis's shape. A key goes to
 * the least loaded of four buckets. These follow one-to-one from its fingerprint, so keys that look
 * alike in one table do in all, and deleting one never takes another's slot.
 */
export class DLeft implements Filter {
  private readonly memory: DataView;
  /** In each table. */
  private readonly buckets: number;

  constructor(readonly bytes: number) {
    this.buckets = Math.floor(bytes / SLOT_BYTES / SLOTS / TABLES);
    this.memory = new DataView(new ArrayBuffer(bytes));
  }

  add(key: number): boolean {
    const [home, remainder] = [this.homeOf(key), this.remainderOf(key)];
    let free = NONE;
    let mostRoom = 0;
    for (let table = 0; table < TABLES; table++) {
      const first = this.firstSlot(home, remainder, table);
      let room = 0;
      let empty = NONE;
      for (let slot = first; slot < first + SLOTS; slot++) {
        const held = this.read(slot);
        if (held >> COPY_BITS === remainder) {
          if ((held & MAX_COPIES) === MAX_COPIES) return false;
          this.write(slot, held + 1);
          return true;
        }
        if (held !== 0) continue;
        room++;
        empty = slot;
      }
      if (room <= mostRoom) continue;
      mostRoom = room;
      free = empty;
    }
    if (free !== NONE) this.write(free, remainder << COPY_BITS);
    return free !== NONE;
  }

  has(key: number): boolean {
    return this.find(key) !== NONE;
  }

  delete(key: number): boolean {
    const slot = this.find(key);
    if (slot === NONE) return false;
    const held = this.read(slot);
    this.write(slot, (held & MAX_COPIES) === 0 ? 0 : held - 1);
    return true;
  }

  private find(key: number): number {
    const [home, remainder] = [this.homeOf(key), this.remainderOf(key)];
    for (let table = 0; table < TABLES; table++) {
      const first = this.firstSlot(home, remainder, table);
      for (let slot = first; slot < first + SLOTS; slot++)
        if (this.read(slot) >> COPY_BITS === remainder) return slot;
    }
    return NONE;
  }

  private homeOf(key: number): number {
    return scaleHash(hashKey(key, BUCKET_SEED), this.buckets);
  }

  private remainderOf(key: number): number {
    return 1 + scaleHash(hashKey(key, REMAINDER_SEED), REMAINDERS);
  }

  private firstSlot(home: number, remainder: number, table: number): number {
    const bucket = otherBucket(home, TABLES * remainder + table, this.buckets);
    return SLOTS * (table * this.buckets + bucket);
  }

  private read(slot: number): number {
    return (this.memory.getUint16((3 * slot) >> 1, true) >> (4 * (slot & 1))) & 0xfff;
  }

  private write(slot: number, value: number): void {
    const [byte, shift] = [(3 * slot) >> 1, 4 * (slot & 1)];
    const others = this.memory.getUint16(byte, true) & ~(0xfff << shift);
    this.memory.setUint16(byte, others | (value << shift), true);
  }
}
