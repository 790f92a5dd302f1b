import { findCells } from '../../sketches/count-min.js';

const ROWS = 4;
const SEED = 1;

/** A way to fit counters into memory. A counter may read too high, where it shares bits. */
export interface CounterArray {
  readonly length: number;
  get(counter: number): number;
  increment(counter: number): void;
}

/** Counts packets as the library's `CountMin` does, with its hashes, on any kind of counter. */
export class RowSketch {
  private readonly cells = new Int32Array(ROWS);
  private readonly width: number;
  private packets = 0;

  constructor(
    private readonly counters: CounterArray,
    private readonly conservative = false,
  ) {
    this.width = Math.floor(counters.length / ROWS);
  }

  add(key: number): void {
    const { counters, cells } = this;
    findCells(key, SEED, this.width, cells);
    const least = this.conservative ? this.least() : NaN;
    for (let row = 0; row < ROWS; row++)
      if (!this.conservative || counters.get(cells[row]) === least) counters.increment(cells[row]);
    this.packets++;
  }

  /** Where every counter of a key is lost, the number of packets is still a bound. */
  estimate(key: number): number {
    findCells(key, SEED, this.width, this.cells);
    return Math.min(this.packets, this.least());
  }

  private least(): number {
    let least = Infinity;
    for (let row = 0; row < ROWS; row++)
      least = Math.min(least, this.counters.get(this.cells[row]));
    return least;
  }
}
