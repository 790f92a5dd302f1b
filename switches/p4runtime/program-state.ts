import type { Fanout } from './replication.js';
import { Table } from './table.js';
import { parseProgram, type ProgramJson } from '../translate/bmv2-json.js';
import { ingressOf } from '../translate/control-code.js';
import { Layout } from '../translate/layout.js';

export interface CounterCells {
  packets: ArrayLike<number | bigint>;
  bytes: ArrayLike<number | bigint>;
  set(index: number, packets: number, bytes: number): void;
}

/** A compiled v1model program, and all that a controller can write to it. */
export abstract class ProgramState {
  readonly tables: ReadonlyMap<string, Table>;
  abstract readonly counters: ReadonlyMap<string, CounterCells>;
  readonly multicastGroups = new Map<number, Fanout>();
  readonly cloneSessions = new Map<number, Fanout>();
  protected readonly program: ProgramJson;
  protected readonly layout: Layout;

  /** @param json What p4c writes for BMv2, parsed. */
  constructor(json: unknown) {
    const program = (this.program = parseProgram(json));
    const layout = (this.layout = new Layout(program));
    this.tables = new Map(
      ingressOf(program).tables.map((table) => [table.name, new Table(table, program, layout)]),
    );
  }
}
