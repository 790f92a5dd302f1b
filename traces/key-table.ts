import { grown } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';
import { mix32 } from '../sketches/random.js';
import { KeyKind, keyText } from './keys.js';
import { LIMITS } from './limits.js';

const INITIAL_CELLS = 2 ** 13;
/** Below this, spare cells cost less than the rehashing that they save. */
const CHEAP_CELLS = 2 ** 23;
/** Neighbouring integers share a cache line of the index, as block traces visit them in runs. */
const LINE_CELLS = 16;
/** Odd, so probing reaches every cell; just over a line, so a displaced run stays together. */
const PROBE_STEP = LINE_CELLS + 1;

function integerHash(high: number, low: number): number {
  const line = mix32((low >>> 4) ^ Math.imul(high, 0x9e3779b1));
  return (line << 4) | ((low + (line >>> 28)) & (LINE_CELLS - 1));
}

function bytesHash(bytes: Uint8Array, start: number, end: number): number {
  let hash = end - start;
  for (let at = start; at < end; at++)
    hash = Math.imul(hash ^ bytes[at], 0x01000193) + (hash >>> 19);
  return mix32(hash);
}

/** Numbers keys 0, 1, 2… in order of first appearance. Whole keys are compared, so none merge. */
export class KeyTable {
  size = 0;
  /** Open addressing, at most half full: a key's id plus one, or 0. */
  private index = new Int32Array(INITIAL_CELLS);
  /** Two words a key: an integer's low and high halves, or its start and end in `arena`. */
  private words = new Int32Array(INITIAL_CELLS);
  private kinds = new Uint8Array(INITIAL_CELLS / 2);
  private arena = new Uint8Array(INITIAL_CELLS);
  private arenaUsed = 0;
  private lastInteger = 0;

  internInteger(high: number, low: number): number {
    // Runs of blocks tend to come back in the order that they were first seen. Guessing so reads
    // memory in sequence, where the index would miss the processor's cache.
    const guess = this.lastInteger + 1;
    const isGuessed = guess < this.size && this.isInteger(guess, high, low);
    return (this.lastInteger = isGuessed ? guess : this.findInteger(high, low));
  }

  /** The key must have at least one byte. */
  internBytes(kind: number, bytes: Uint8Array, start: number, end: number): number {
    const index = this.index;
    const mask = index.length - 1;
    let cell = bytesHash(bytes, start, end) & mask;
    for (; index[cell] !== 0; cell = (cell + PROBE_STEP) & mask) {
      const id = index[cell] - 1;
      if (this.kinds[id] === kind && this.holds(id, bytes, start, end)) return id;
    }
    const from = this.arenaUsed;
    this.arenaUsed += end - start;
    if (this.arenaUsed > LIMITS.keyBytes) {
      throw new InputError('the distinct keys take more than 2 GiB; use a part of the trace');
    }
    const arena = (this.arena = grown(this.arena, this.arenaUsed));
    for (let at = start; at < end; at++) arena[from + at - start] = bytes[at];
    return this.add(cell, kind, from, this.arenaUsed);
  }

  kindOf(id: number): KeyKind {
    return this.kinds[id] as KeyKind;
  }

  /** The halves of an integer key, as signed words. */
  lowOf(id: number): number {
    return this.words[2 * id];
  }

  highOf(id: number): number {
    return this.words[2 * id + 1];
  }

  /** An integer key is 8 big-endian bytes. */
  bytesOf(id: number): Buffer {
    const first = this.words[2 * id];
    const second = this.words[2 * id + 1];
    if (this.kinds[id] !== KeyKind.Integer) {
      return Buffer.from(this.arena.buffer, first, second - first);
    }
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeInt32BE(second, 0);
    bytes.writeInt32BE(first, 4);
    return bytes;
  }

  textOf(id: number): string {
    return keyText(this.kindOf(id), this.bytesOf(id));
  }

  private isInteger(id: number, high: number, low: number): boolean {
    if (this.words[2 * id] !== low || this.words[2 * id + 1] !== high) return false;
    return this.arenaUsed === 0 || this.kinds[id] === KeyKind.Integer;
  }

  private findInteger(high: number, low: number): number {
    const index = this.index;
    const mask = index.length - 1;
    for (let cell = integerHash(high, low) & mask; ; cell = (cell + PROBE_STEP) & mask) {
      const id = index[cell] - 1;
      if (id < 0) return this.add(cell, KeyKind.Integer, low, high);
      if (this.isInteger(id, high, low)) return id;
    }
  }

  private holds(id: number, bytes: Uint8Array, start: number, end: number): boolean {
    const from = this.words[2 * id];
    if (this.words[2 * id + 1] - from !== end - start) return false;
    for (let at = start; at < end; at++)
      if (this.arena[from + at - start] !== bytes[at]) return false;
    return true;
  }

  private add(cell: number, kind: number, first: number, second: number): number {
    const id = this.size++;
    this.index[cell] = id + 1;
    this.words[2 * id] = first;
    this.words[2 * id + 1] = second;
    this.kinds[id] = kind;
    if (2 * this.size === this.index.length) this.grow();
    return id;
  }

  private grow(): void {
    if (this.size >= LIMITS.distinctKeys) {
      const limit = formatCount(LIMITS.distinctKeys);
      throw new InputError(`the trace reaches ${limit} distinct keys; use a part of it`);
    }
    const cells = this.index.length * (this.index.length < CHEAP_CELLS ? 4 : 2);
    const words = (this.words = grown(this.words, cells));
    const kinds = (this.kinds = grown(this.kinds, cells / 2));
    const index = (this.index = new Int32Array(cells));
    const mask = index.length - 1;
    for (let id = 0; id < this.size; id++) {
      const hash =
        kinds[id] === KeyKind.Integer
          ? integerHash(words[2 * id + 1], words[2 * id])
          : bytesHash(this.arena, words[2 * id], words[2 * id + 1]);
      let cell = hash & mask;
      while (index[cell] !== 0) cell = (cell + PROBE_STEP) & mask;
      index[cell] = id + 1;
    }
  }
}
