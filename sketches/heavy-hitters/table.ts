import { scaleHash } from '../hash.js';
import { mix32 } from '../random.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';

export const SLOT_BYTES = 16;
export const BUCKET_SLOTS = 4;
export const NOT_FOUND = -1;

export function hashWords(low: number, high: number): number {
  return mix32(low ^ mix32(high + 1));
}

/**
 * A cuckoo table of 64-bit keys and their counters. A bucket is one cache line: four low words,
 * four high words and four doubles. A counter of 0 is an empty slot.
 */
export class CounterTable {
  readonly slots: number;
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;

  constructor(
    buffer: ArrayBuffer,
    address: number,
    readonly buckets: number,
  ) {
    this.slots = buckets * BUCKET_SLOTS;
    this.words = new Int32Array(buffer, address, 16 * buckets);
    this.doubles = new Float64Array(buffer, address, 8 * buckets);
  }

  /** The first slot of one of a hash's two buckets. */
  bucket(hash: number, choice: 0 | 1): number {
    return BUCKET_SLOTS * scaleHash(choice === 0 ? hash : mix32(hash), this.buckets);
  }

  low(slot: number): number {
    return this.words[(slot >> 2) * 16 + (slot & 3)];
  }

  high(slot: number): number {
    return this.words[(slot >> 2) * 16 + 4 + (slot & 3)];
  }

  counter(slot: number): number {
    return this.doubles[(slot >> 2) * 8 + 4 + (slot & 3)];
  }

  put(slot: number, low: number, high: number, counter: number): void {
    const word = (slot >> 2) * 16 + (slot & 3);
    this.words[word] = low;
    this.words[word + 4] = high;
    this.doubles[(slot >> 2) * 8 + 4 + (slot & 3)] = counter;
  }

  /** The slots that have a counter, largest first. */
  ranked(): number[] {
    const used: number[] = [];
    for (let slot = 0; slot < this.slots; slot++) if (this.counter(slot) > 0) used.push(slot);
    return used.sort((a, b) => this.counter(b) - this.counter(a));
  }

  clear(): void {
    this.words.fill(0);
  }

  write(fields: FieldWriter): void {
    fields.array(new Int32Array(this.slots).map((_, slot) => this.low(slot)));
    fields.array(new Int32Array(this.slots).map((_, slot) => this.high(slot)));
    fields.array(new Float64Array(this.slots).map((_, slot) => this.counter(slot)));
  }

  read(fields: FieldReader): void {
    const [lows, highs] = [new Int32Array(this.slots), new Int32Array(this.slots)];
    const counters = new Float64Array(this.slots);
    for (const column of [lows, highs, counters]) fields.arrayInto(column);
    fields.expect(counters.every((counter) => counter >= 0));
    counters.forEach((counter, slot) => this.put(slot, lows[slot], highs[slot], counter));
  }

  find(low: number, high: number): number {
    const hash = hashWords(low, high);
    const slot = this.findIn(this.bucket(hash, 0), low, high);
    return slot === NOT_FOUND ? this.findIn(this.bucket(hash, 1), low, high) : slot;
  }

  /** 0 for a key with no counter. */
  counterOf(low: number, high: number): number {
    const slot = this.find(low, high);
    return slot === NOT_FOUND ? 0 : this.counter(slot);
  }

  private findIn(bucket: number, low: number, high: number): number {
    for (let slot = bucket; slot < bucket + BUCKET_SLOTS; slot++) {
      if (this.low(slot) === low && this.high(slot) === high) return slot;
    }
    return NOT_FOUND;
  }

  /** The first slot with the least counter: `best`, or one in the bucket. */
  leastIn(bucket: number, best = bucket): number {
    for (let slot = bucket; slot < bucket + BUCKET_SLOTS; slot++) {
      if (this.counter(slot) < this.counter(best)) best = slot;
    }
    return best;
  }
}
