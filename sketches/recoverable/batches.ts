import { InputError } from '../../common/errors.js';
import { checkChoice } from '../checks.js';
import { type Key, plainKey } from '../hash.js';
import { KeyLog } from './key-log.js';
import type { SketchLayout, Span } from './layout.js';

/** The changes to a sketch since its last share. */
export interface Batch {
  add(key: Key): void;
  /** What a holder of that span needs. */
  encode(span: Span): Uint8Array;
}

type Increment = (cell: number, count: number) => void;

interface Representation {
  /** Whether one encoding serves the holder of any span. */
  suitsAnySpan?: boolean;
  create(layout: SketchLayout): Batch;
  decode(input: Reader, layout: SketchLayout, span: Span, increment: Increment): void;
}

/** Stands before an integer key's digits. No key is this long, so version 0.1 refuses the share. */
const INTEGER_MARK = 2 ** 34;

/** Bytes as Latin-1 text, which a Map can compare, or an integer. */
type SpeltKey = string | bigint;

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

  key(): Key {
    const length = this.number();
    if (length !== INTEGER_MARK) return this.take(length);
    const digits = Buffer.from(this.take(this.number())).toString();
    if (/^-?\d+$/.test(digits)) return BigInt(digits);
    throw new InputError('the share is malformed');
  }

  private take(length: number): Uint8Array {
    if ((this.at += length) > this.bytes.length) throw new InputError('the share is cut off');
    return this.bytes.subarray(this.at - length, this.at);
  }
}

function encoded(parts: Iterable<number | SpeltKey>): Uint8Array {
  const bytes: number[] = [];
  const putNumber = (number: number): void => {
    for (; number >= 128; number = Math.floor(number / 128)) bytes.push(128 + (number % 128));
    bytes.push(number);
  };
  const putText = (text: string): void => {
    putNumber(text.length);
    for (let at = 0; at < text.length; at++) bytes.push(text.charCodeAt(at));
  };
  for (const part of parts) {
    if (typeof part === 'bigint') putNumber(INTEGER_MARK);
    if (typeof part === 'number') putNumber(part);
    else putText(String(part));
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
  *parts(spell: (entry: T) => number | SpeltKey | undefined): Generator<number | SpeltKey> {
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
    suitsAnySpan: true,
    create() {
      const keys = new Arrivals<SpeltKey>(counted);
      const log = new KeyLog((key) => keys.add(key));
      let bytes: Uint8Array | undefined;
      return {
        add(key) {
          log.add(plainKey(key));
          bytes = undefined;
        },
        encode() {
          log.flush();
          return (bytes ??= encoded(keys.parts((key) => key))).slice();
        },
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
  decode(input, _layout, { start, end }, increment) {
    for (let cell = start; cell < end || input.hasMore; cell++) increment(cell, input.number());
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

export function checkKind(kind: BatchKind): BatchKind {
  return checkChoice(kind, Object.keys(REPRESENTATIONS) as BatchKind[], 'batch representation');
}

export function createBatch(kind: BatchKind, layout: SketchLayout): Batch {
  return REPRESENTATIONS[kind].create(layout);
}

/** A share's changes, as pairs of a cell and a count. It throws on a malformed share before any is used. */
export function decodeBatch(
  kind: BatchKind,
  bytes: Uint8Array,
  layout: SketchLayout,
  span: Span,
): [cell: number, count: number][] {
  const changes: [number, number][] = [];
  REPRESENTATIONS[kind].decode(new Reader(bytes), layout, span, (cell, count) => {
    if (cell >= span.end) throw new InputError('the share has a cell outside its partition');
    if (count > 0) changes.push([cell, count]);
  });
  return changes;
}
