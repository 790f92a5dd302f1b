import { range } from '../../common/arrays.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { RawCounterEntry } from '../../controlplane/p4runtime/messages.js';
import type { P4Info } from '../../controlplane/p4runtime/p4info.js';
import type { CounterCells } from './program-state.js';
import { invalid } from './statuses.js';

function countOf(text: string): number {
  if (Number(text) >= 0 && Number.isSafeInteger(Number(text))) return Number(text);
  throw new P4RuntimeError('OUT_OF_RANGE', `a count must be from 0 to 2^53 - 1, not ${text}`);
}

/** Reads and writes a pipeline's counters by their ids. */
export class CounterEntries {
  private readonly arrays = new Map<number, CounterCells>();

  constructor(info: P4Info, byName: ReadonlyMap<string, CounterCells>) {
    for (const { preamble, size } of info.counters) {
      const array = byName.get(preamble.name);
      if (array?.packets.length !== Number(size))
        throw invalid(`the P4Info and the program disagree on the counter ${preamble.name}`);
      this.arrays.set(preamble.id, array);
    }
  }

  write(type: string, entry: RawCounterEntry): void {
    if (type !== 'MODIFY') throw invalid('a counter can only be modified');
    const { array, cells } = this.select(entry);
    if (!entry.data) return;
    const [packets, bytes] = [entry.data.packetCount, entry.data.byteCount].map(countOf);
    for (const cell of cells) array.set(cell, packets, bytes);
  }

  read(like: RawCounterEntry): RawCounterEntry[] {
    const all = [...this.arrays.keys()].map((counterId) => ({ counterId }));
    return (like.counterId === 0 ? all : [like]).flatMap((wanted) => {
      const { array, cells } = this.select(wanted);
      return cells.map((cell) => ({
        counterId: wanted.counterId,
        index: { index: String(cell) },
        data: { packetCount: String(array.packets[cell]), byteCount: String(array.bytes[cell]) },
      }));
    });
  }

  private select({ counterId, index }: RawCounterEntry): { array: CounterCells; cells: number[] } {
    const array = this.arrays.get(counterId);
    if (!array) throw invalid(`the P4 program has no counter ${counterId}`);
    const { length } = array.packets;
    if (!index) return { array, cells: range(length) };
    const cell = Number(index.index);
    if (cell < 0) throw invalid('an index cannot be negative');
    if (cell >= length) throw new P4RuntimeError('OUT_OF_RANGE', `the last cell is ${length - 1}`);
    return { array, cells: [cell] };
  }
}
