import { choose, InputError } from '../../common/errors.js';
import type { SketchLayout, Span } from './layout.js';

/** The changes to a sketch since its last share. */
export interface Batch {
  add(key: Uint8Array): void;
  /** What a holder of that span needs. */
  encode(span: Span): Uint8Array;
}

type Increment = (cell: number, count: number) => void;

interface Representation {
  create(layout: SketchLayout): Batch;
  decode(input: Reader, layout: SketchLayout, span: Span, increment: Increment): void;
}

/** Numbers are LEB128, and a key is its length and then its bytes. */
class Reader {
  private at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get hasMore(): boolean {
    return this.at < this.bytes.length;
  }

  number(): number {
    for (let value = 0, scale = 1; this.hasMore && scale < 2 ** 53; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new InputError('the share is malformed');
  }

  key(): Uint8Array {
    const length = this.number();
    if ((this.at += length) > this.bytes.length) throw new InputError('the share is cut off');
    return this.bytes.subarray(this.at - length, this.at);
  }
}

function encoded(parts: Iterable<number | string>): Uint8Array {
  const bytes: number[] = [];
  for (const part of parts) {
    let number = typeof part === 'string' ? part.length : part;
    for (; number >= 128; number = Math.floor(number / 128)) bytes.push(128 + (number % 128));
    bytes.push(number);
    if (typeof part === 'string')
      for (let at = 0; at < part.length; at++) bytes.push(part.charCodeAt(at));
  }
  return Uint8Array.from(bytes);
}

/** Either a buffer, with an entry for each arrival, or a hash table, with a count for each distinct one. */
class Arrivals<T> {
  private readonly buffer: T[] = [];
  private readonly counts = new Map<T, number>();

  constructor(private readonly counted: boolean) {}

  add(entry: T): void {
    if (this.counted) this.counts.set(entry, (this.counts.get(entry) ?? 0) + 1);
    else this.buffer.push(entry);
  }

  /** `spell` gives undefined for an entry to leave out. */
  *parts(spell: (entry: T) => number | string | undefined): Generator<number | string> {
    for (const entry of this.counted ? this.counts.keys() : this.buffer) {
      const spelt = spell(entry);
      if (spelt === undefined) continue;
      yield spelt;
      if (this.counted) yield this.counts.get(entry) ?? 0;
    }
  }
}

/** Every holder gets the same keys, and hashes them itself. */
function ofKeys(counted: boolean): Representation {
  return {
    create() {
      const keys = new Arrivals<string>(counted);
      let bytes: Uint8Array | undefined;
      return {
        add(key) {
          keys.add(Buffer.from(key).toString('latin1'));
          bytes = undefined;
        },
        encode: () => (bytes ??= encoded(keys.parts((key) => key))),
      };
    },
    decode(input, layout, { start, end }, increment) {
      while (input.hasMore) {
        const [key, count] = [input.key(), counted ? input.number() : 1];
        for (const cell of layout.cellsOf(key))
          if (cell >= start && cell < end) increment(cell, count);
      }
    },
  };
}

/** A holder gets only its own cells, and never sees a key. */
function ofCells(counted: boolean): Representation {
  return {
    create(layout) {
      const cells = new Arrivals<number>(counted);
      return {
        add: (key) => layout.cellsOf(key).forEach((cell) => cells.add(cell)),
        encode: ({ start, end }) =>
          encoded(cells.parts((cell) => (cell >= start && cell < end ? cell - start : undefined))),
      };
    },
    decode(input, _layout, { start }, increment) {
      while (input.hasMore) increment(start + input.number(), counted ? input.number() : 1);
    },
  };
}

const wholeMatrix: Representation = {
  create(layout) {
    const counts = new Uint32Array(layout.cells);
    return {
      add: (key) => layout.cellsOf(key).forEach((cell) => counts[cell]++),
      encode: ({ start, end }) => encoded(counts.subarray(start, end)),
    };
  },
  decode(input, _layout, { start }, increment) {
    for (let cell = start; input.hasMore; cell++) increment(cell, input.number());
  },
};

export const REPRESENTATIONS = {
  'item-buffer': ofKeys(false),
  'counter-buffer': ofCells(false),
  'flow-table': ofKeys(true),
  'counter-table': ofCells(true),
  'counter-matrix': wholeMatrix,
};
export type BatchKind = keyof typeof REPRESENTATIONS;

export function createBatch(kind: BatchKind, layout: SketchLayout): Batch {
  return choose(REPRESENTATIONS, kind, 'batch representation').create(layout);
}

/** A share's changes, as pairs of a cell and a count. It throws on a malformed share before any is used. */
export function decodeBatch(
  kind: BatchKind,
  bytes: Uint8Array,
  layout: SketchLayout,
  span: Span,
): [cell: number, count: number][] {
  const changes: [number, number][] = [];
  choose(REPRESENTATIONS, kind, 'batch representation').decode(
    new Reader(bytes),
    layout,
    span,
    (cell, count) => {
      if (cell >= span.end) throw new InputError('the share has a cell outside its partition');
      if (count > 0) changes.push([cell, count]);
    },
  );
  return changes;
}
