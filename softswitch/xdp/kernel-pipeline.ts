import { type CounterCells, ProgramState } from '../program-state.js';
import type { KernelProgram } from './kernel-program.js';
import { IS_RUNNING, MemoryMap } from './memory-map.js';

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
      this.program.counter_arrays.map(({ name, size }, place) => {
        const cells = new BigUint64Array(kernel.memory, 4 * this.map.counters[place], 2 * size);
        const set = (index: number, packets: number, bytes: number): void => {
          [cells[index], cells[size + index]] = [BigInt(packets), BigInt(bytes)];
        };
        return [name, { packets: cells.subarray(0, size), bytes: cells.subarray(size), set }];
      }),
    );
  }

  /** Stops the program, and empties its registers and counters. */
  wipe(): void {
    this.kernel.writeTables();
    new Uint32Array(this.kernel.memory).fill(0);
  }

  /** Gives the kernel the tables, and so starts the program. */
  publish(): void {
    const words = new Uint32Array(this.map.tableWords);
    words[IS_RUNNING] = 1;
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
