import { range } from '../../common/arrays.js';
import { type CounterCells, ProgramState } from '../p4runtime/program-state.js';
import type { KernelProgram } from './kernel-program.js';
import { type CounterPlace, MemoryMap } from './memory-map.js';

function counterIn(
  kernel: KernelProgram,
  { at, firstCell }: CounterPlace,
  size: number,
): CounterCells {
  const shared = new BigUint64Array(kernel.memory, 4 * at, 2 * size);
  const totals = (kind: 0 | 1): BigUint64Array => {
    const sums = shared.slice(kind * size, (kind + 1) * size);
    for (const counts of kernel.countsOfEachCpu())
      for (const index of range(size)) sums[index] += counts[2 * (firstCell + index) + kind];
    return sums;
  };
  return {
    get packets() {
      return totals(0);
    },
    get bytes() {
      return totals(1);
    },
    set(index, packets, bytes) {
      shared[index] += BigInt(packets) - totals(0)[index];
      shared[size + index] += BigInt(bytes) - totals(1)[index];
    },
  };
}

/** What a controller has written, kept here, for a program that runs in the kernel. */
export class KernelPipeline extends ProgramState {
  readonly counters: ReadonlyMap<string, CounterCells>;
  private readonly map = new MemoryMap(this.program, this.layout);

  constructor(
    json: unknown,
    private readonly kernel: KernelProgram,
  ) {
    super(json);
    this.counters = new Map(
      this.program.counter_arrays.map(({ name, size }, place) => [
        name,
        counterIn(kernel, this.map.counters[place], size),
      ]),
    );
  }

  /** Stops the program, and empties its registers and counters. */
  wipe(): void {
    this.kernel.stop();
    new Uint32Array(this.kernel.memory).fill(0);
    for (const counter of this.counters.values())
      for (const index of range(counter.packets.length)) counter.set(index, 0, 0);
  }

  /** Gives the kernel the tables, and so starts the program. */
  publish(): void {
    const words = new Uint32Array(this.map.tableWords);
    for (const [place, { rows, fallback }] of [...this.tables.values()].entries()) {
      if (!this.map.tables[place]) continue;
      const { at, keyWords, rowWords } = this.map.tables[place];
      for (const [row, { value, mask, actionId, data }] of rows.entries())
        words.set([...value, ...mask, actionId, 1, ...data], at + row * rowWords);
      const { actionId, data } = fallback;
      words.set([actionId, 0, ...data], at + rows.length * rowWords + 2 * keyWords.length);
    }
    this.kernel.writeTables(words);
  }
}
