import { powerOfTwoAtLeast } from '../common/arrays.js';
import { mix32 } from './random.js';

const PROBES = 4;
const MAX_COUNT = 15;
const COUNTERS_PER_SAMPLE = 2;
const DOORKEEPER_BITS_PER_SAMPLE = 8;
const MAX_CELLS = 2 ** 30;

/**
 * TinyLFU's frequency histogram (Einziger, Friedman and Manes, sections 3.2 to 3.4): 4-bit counters
 * with minimal increment, behind a Bloom filter that absorbs each key's first visit.
 */
export class FrequencySketch {
  /** Eight counters a word. */
  private readonly counters: Int32Array;
  private readonly doorkeeper: Int32Array;
  private readonly counterMask: number;
  private readonly doorMask: number;
  private recorded = 0;

  /** @param sampleSize W: visits between resets. */
  constructor(private readonly sampleSize: number) {
    const cells = (perSample: number): number =>
      Math.min(MAX_CELLS, powerOfTwoAtLeast(Math.max(64, sampleSize * perSample)));
    this.counterMask = cells(COUNTERS_PER_SAMPLE) - 1;
    this.doorMask = cells(DOORKEEPER_BITS_PER_SAMPLE) - 1;
    this.counters = new Int32Array((this.counterMask + 1) / 8);
    this.doorkeeper = new Int32Array((this.doorMask + 1) / 32);
  }

  /** Counts a visit. Returns true if that filled the sample and so halved every count. */
  record(key: number): boolean {
    const hash = mix32(key + 1);
    const step = mix32(hash) | 1;
    if (this.passesDoor(hash, step)) this.increment(hash, step);
    else this.openDoor(hash, step);
    if (++this.recorded < this.sampleSize) return false;
    this.reset();
    return true;
  }

  estimate(key: number): number {
    const hash = mix32(key + 1);
    const step = mix32(hash) | 1;
    return this.smallest(hash, step) + (this.passesDoor(hash, step) ? 1 : 0);
  }

  private passesDoor(hash: number, step: number): boolean {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = (hash + probe * step) & this.doorMask;
      if ((this.doorkeeper[bit >>> 5] & (1 << bit)) === 0) return false;
    }
    return true;
  }

  private openDoor(hash: number, step: number): void {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = (hash + probe * step) & this.doorMask;
      this.doorkeeper[bit >>> 5] |= 1 << bit;
    }
  }

  private countAt(cell: number): number {
    return (this.counters[cell >>> 3] >>> (cell << 2)) & MAX_COUNT;
  }

  private smallest(hash: number, step: number): number {
    let least = MAX_COUNT;
    for (let probe = 0; probe < PROBES; probe++) {
      least = Math.min(least, this.countAt((hash + probe * step) & this.counterMask));
    }
    return least;
  }

  private increment(hash: number, step: number): void {
    const least = this.smallest(hash, step);
    if (least === MAX_COUNT) return;
    for (let probe = 0; probe < PROBES; probe++) {
      const cell = (hash + probe * step) & this.counterMask;
      if (this.countAt(cell) === least) this.counters[cell >>> 3] += 1 << (cell << 2);
    }
  }

  private reset(): void {
    const counters = this.counters;
    for (let word = 0; word < counters.length; word++) {
      counters[word] = (counters[word] >>> 1) & 0x77777777;
    }
    this.doorkeeper.fill(0);
    this.recorded = Math.floor(this.recorded / 2);
  }
}
