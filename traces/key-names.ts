import { hashBytes } from '../sketches/hash.js';
import { type FlowEstimate, joinWords, lowWord } from '../sketches/heavy-hitters/keys.js';
import { KeyTable } from './key-table.js';
import type { KeyKind } from './keys.js';
import { RecordBatch } from './record-batch.js';

const WAITING_KEYS = 1024;
/** Long keys are thinned out by their bytes, from this many on. */
const FREE_BYTES = 2 ** 26;

/** The halves of the 64-bit digest that a key which is not a number goes by in a sketch. */
export function lowDigest(kind: number, bytes: Uint8Array, start: number, end: number): number {
  return hashBytes(bytes, start, end, kind);
}

export function highDigest(kind: number, bytes: Uint8Array, start: number, end: number): number {
  return hashBytes(bytes, start, end, ~kind);
}

/** Keeps the keys behind a sketch's digests. */
export class KeyNames {
  private table = new KeyTable();
  /** The table is faster when it is given many keys at once. */
  private readonly waiting = new RecordBatch();
  private readonly ids = new Int32Array(WAITING_KEYS);
  private maxBytes = FREE_BYTES;

  constructor(private readonly maxKeys: number) {}

  get isFull(): boolean {
    return this.table.size >= this.maxKeys || this.table.keyBytes >= this.maxBytes;
  }

  add(kind: KeyKind, bytes: Uint8Array, start: number, end: number): void {
    this.waiting.appendKey(bytes, start, end);
    this.waiting.finishKey(kind, 1);
    if (this.waiting.length === WAITING_KEYS) this.flush();
  }

  keepOnly(flows: readonly FlowEstimate[]): void {
    const ids = this.idsOf(flows);
    const { table } = this;
    this.table = new KeyTable();
    for (const id of ids.values())
      this.add(table.kindOf(id), table.arena, table.lowOf(id), table.highOf(id));
    this.flush();
    this.maxBytes = FREE_BYTES + 2 * this.table.keyBytes;
  }

  /** A flow that is no key's digest is a number. */
  textsOf(flows: readonly FlowEstimate[]): string[] {
    const ids = this.idsOf(flows);
    return flows.map(({ key }) => {
      const id = ids.get(key);
      return id === undefined ? String(key) : this.table.textOf(id);
    });
  }

  /** By digest. It may hold a few keys that were not asked for. */
  private idsOf(flows: readonly FlowEstimate[]): Map<bigint, number> {
    this.flush();
    const { table } = this;
    const lows = new Set(flows.map(({ key }) => lowWord(key)));
    const ids = new Map<bigint, number>();
    for (let id = 0; id < table.size; id++) {
      const kind = table.kindOf(id);
      const start = table.lowOf(id);
      const end = table.highOf(id);
      const low = lowDigest(kind, table.arena, start, end);
      if (lows.has(low)) ids.set(joinWords(low, highDigest(kind, table.arena, start, end)), id);
    }
    return ids;
  }

  private flush(): void {
    this.table.internAll(this.waiting, 0, this.waiting.length, this.ids, 0);
    this.waiting.clear();
  }
}
