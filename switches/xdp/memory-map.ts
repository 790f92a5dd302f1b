import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { ProgramJson, TableJson } from '../translate/bmv2-json.js';
import { actionById, ingressOf, isStatement, parametersOf } from '../translate/control-code.js';
import { type Layout, wordCount } from '../translate/layout.js';

/** Where a program's state lies in the kernel, in 32-bit words. The object and the loader share it. */

const LINE_WORDS = 16;
/** The verifier follows no offset past 512 MiB. */
const MAX_MEMORY_WORDS = 2 ** 27;

/**
 * A row has the key's values and its masks, then the action, whether it counts as a hit, and the
 * parameters. After the entries comes the default action, as a row that matches anything.
 */
interface TablePlace {
  at: number;
  keyWords: number[];
  rowWords: number;
}

/** A count is the sum of what the shared memory holds and what each CPU has counted. */
export interface CounterPlace {
  /** Its packets and then its bytes, in 64 bits a cell. */
  at: number;
  /** Among each CPU's counts. */
  firstCell: number;
}

interface RegisterPlace {
  at: number;
  /** From one cell to the next. */
  stride: number;
}

function roundUp(words: number, step: number): number {
  return step * Math.ceil(words / step);
}

/** The same for registers that are always indexed alike. */
function indexingOf({ actions }: ProgramJson, register: string): string {
  const indices = actions
    .flatMap(({ primitives }) => primitives)
    .flatMap(({ op, parameters }) => {
      const at = parameters.findIndex(({ value }) => value === register);
      return op.startsWith('register_') && at >= 0 ? [JSON.stringify(parameters[at + 1])] : [];
    });
  return [...new Set(indices)].sort().join();
}

export class MemoryMap {
  /** By their places in the program. A statement has none. */
  readonly tables: (TablePlace | undefined)[];
  readonly registers: RegisterPlace[] = [];
  readonly counters: CounterPlace[];
  counterCells = 0;
  /** Their version comes first. */
  tableWords = 1;
  memoryWords = 0;

  constructor(program: ProgramJson, layout: Layout) {
    this.tables = ingressOf(program).tables.map((table) =>
      isStatement(table) ? undefined : this.placeTable(table, program, layout),
    );
    this.counters = program.counter_arrays.map(({ size }) => ({
      at: this.allocate(4 * size),
      firstCell: (this.counterCells += size) - size,
    }));
    this.placeRegisters(program);
    if (this.memoryWords >= MAX_MEMORY_WORDS)
      throw new InputError('on XDP the registers must take under 512 MiB; build a smaller cache');
  }

  private placeTable(table: TableJson, program: ProgramJson, layout: Layout): TablePlace {
    const keyWords = table.key.flatMap(({ target }) => layout.field(target).words);
    const dataWords = table.action_ids.map(
      (id) => parametersOf(actionById(program, id)).flatMap(({ words }) => words).length,
    );
    const rowWords = 2 * keyWords.length + 2 + Math.max(...dataWords);
    const at = this.tableWords;
    this.tableWords += rowWords * (table.max_size + 1);
    return { at, keyWords, rowWords };
  }

  /** Those that are indexed alike take turns, so that a way's key, tag and score share a cache line. */
  private placeRegisters(program: ProgramJson): void {
    const groups = new Map<string, number[]>();
    for (const [place, { name, size }] of program.register_arrays.entries()) {
      const kind = `${size} ${indexingOf(program, name)}`;
      groups.set(kind, [...(groups.get(kind) ?? []), place]);
    }
    for (const places of groups.values()) {
      const widths = places.map((place) => wordCount(program.register_arrays[place].bitwidth));
      const words = sum(widths);
      const stride = words > LINE_WORDS ? roundUp(words, 2) : 2 ** Math.ceil(Math.log2(words));
      const at = this.allocate(stride * program.register_arrays[places[0]].size);
      for (const [turn, place] of places.entries())
        this.registers[place] = { at: at + sum(widths.slice(0, turn)), stride };
    }
  }

  private allocate(words: number): number {
    const at = this.memoryWords;
    this.memoryWords += roundUp(words, LINE_WORDS);
    return at;
  }
}
