import type { CounterArray } from './row-sketch.js';

/** Each byte has a bit that tells of merges. */
const BITS_PER_COUNTER = 9;

/**
 * SALSA (Ben Basat, Einziger, Mitzenmacher and Vargaftik, ICDE 2021). Counters start with 8 bits.
 * One that overflows merges with its neighbour, to 16 and then 32 bits, and keeps the larger value.
 */
export class Salsa implements CounterArray {
  readonly length: number;
  private readonly bytes: Uint8Array;
  private readonly halves: Uint16Array;
  private readonly words: Uint32Array;
  /** Four bits for each word: 0 and 2 are set if its halves are merged, and 1 if all of it is. */
  private readonly merges: Uint8Array;

  constructor(bytes: number) {
    this.merges = new Uint8Array(Math.floor(bytes / BITS_PER_COUNTER));
    this.length = 8 * this.merges.length;
    this.bytes = new Uint8Array(this.length);
    this.halves = new Uint16Array(this.bytes.buffer);
    this.words = new Uint32Array(this.bytes.buffer);
  }

  get(counter: number): number {
    if (!this.isSet(counter & ~1)) return this.bytes[counter];
    return this.isSet((counter & ~3) + 1) ? this.words[counter >> 2] : this.halves[counter >> 1];
  }

  increment(counter: number): void {
    if (!this.isSet(counter & ~1)) {
      if (this.bytes[counter] < 0xff) this.bytes[counter]++;
      else {
        // No neighbour can hold more than a counter that has just overflowed.
        this.halves[counter >> 1] = 0x100;
        this.merges[counter >> 3] |= 1 << (counter & 6);
      }
    } else if (this.isSet((counter & ~3) + 1)) this.words[counter >> 2]++;
    else if (this.halves[counter >> 1] < 0xffff) this.halves[counter >> 1]++;
    else {
      this.words[counter >> 2] = 0x10000;
      this.merges[counter >> 3] |= 0b111 << (counter & 4);
    }
  }

  private isSet(bit: number): boolean {
    return ((this.merges[bit >> 3] >> (bit & 7)) & 1) === 1;
  }
}
