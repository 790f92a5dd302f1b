import { grown } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';
import { prefetch } from '../common/prefetch.js';
import { KeyKind, keyText } from './keys.js';
import { LIMITS, USE_A_PART } from './limits.js';

/** Keys that are looked up together. What they touch fits the processor's first cache. */
export const GROUP = 256;
const INITIAL_KEYS = 2 ** 12;

/** Keys by id. Finding a key's id is the work of an index. */
export class KeyStore {
  size = 0;
  /** The bytes of the keys that are not integers. */
  arena = new Uint8Array(2 * INITIAL_KEYS);
  /** How much of `arena` is used. */
  keyBytes = 0;
  /** Two words a key: an integer's low and high halves, or its start and end in `arena`. */
  private words = new Int32Array(INITIAL_KEYS);
  /** Until a key needs more than 32 bits, there are no second words. */
  private isWide = false;
  /** Empty while all keys are integers. */
  private kinds = new Uint8Array(0);
  private readonly places = new Int32Array(GROUP);
  private capacity = INITIAL_KEYS;

  /** Returns the new key's id. */
  addInteger(high: number, low: number): number {
    return this.add(low, high);
  }

  addBytes(kind: number, bytes: Uint8Array, start: number, end: number): number {
    const from = this.keyBytes;
    if (from === 0) this.kinds = new Uint8Array(this.capacity);
    this.keyBytes += end - start;
    if (this.keyBytes > LIMITS.keyBytes) {
      throw new InputError(`the distinct keys’ text takes more than 2 GiB; ${USE_A_PART}`);
    }
    if (this.keyBytes > this.arena.length) this.arena = grown(this.arena, this.keyBytes);
    const { arena } = this;
    for (let at = start; at < end; at++) arena[from + at - start] = bytes[at];
    const id = this.add(from, this.keyBytes);
    this.kinds[id] = kind;
    return id;
  }

  /** Brings these keys into the processor's cache. */
  prefetch(ids: Int32Array, count: number): void {
    const { places, words, isWide } = this;
    let wanted = 0;
    // The first keys are mostly the hottest, and reading them would only hold the others up.
    for (let nth = 0; nth < count; nth++) {
      places[wanted] = isWide ? 2 * ids[nth] : ids[nth];
      wanted += Number(ids[nth] >= INITIAL_KEYS);
    }
    prefetch(words, -1, places, 0, wanted);
    if (this.keyBytes === 0) return;
    for (let nth = 0; nth < wanted; nth++)
      places[nth] = this.kinds[places[nth] >> 1] === KeyKind.Integer ? 0 : words[places[nth]] >> 2;
    prefetch(new Int32Array(this.arena.buffer, 0, this.arena.length >> 2), -1, places, 0, wanted);
  }

  isInteger(id: number, high: number, low: number): boolean {
    if (!this.isWide) return this.words[id] === low && high === 0;
    if (this.words[2 * id] !== low || this.words[2 * id + 1] !== high) return false;
    return this.keyBytes === 0 || this.kinds[id] === KeyKind.Integer;
  }

  isBytes(id: number, kind: number, bytes: Uint8Array, start: number, end: number): boolean {
    const { arena } = this;
    const from = this.lowOf(id);
    if (this.highOf(id) - from !== end - start || this.kindOf(id) !== kind) return false;
    for (let at = start; at < end; at++) if (arena[from + at - start] !== bytes[at]) return false;
    return true;
  }

  kindOf(id: number): KeyKind {
    return this.keyBytes === 0 ? KeyKind.Integer : (this.kinds[id] as KeyKind);
  }

  /** The halves of an integer key, as signed words; for other kinds, its start and end in `arena`. */
  lowOf(id: number): number {
    return this.words[this.isWide ? 2 * id : id];
  }

  highOf(id: number): number {
    return this.isWide ? this.words[2 * id + 1] : 0;
  }

  /** An integer key is 8 big-endian bytes. */
  bytesOf(id: number): Buffer {
    const first = this.lowOf(id);
    const second = this.highOf(id);
    if (this.kindOf(id) !== KeyKind.Integer) {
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

  private add(first: number, second: number): number {
    const id = this.size;
    if (id === this.capacity) this.grow();
    if (second !== 0 && !this.isWide) this.widen();
    if (this.isWide) {
      this.words[2 * id] = first;
      this.words[2 * id + 1] = second;
    } else {
      this.words[id] = first;
    }
    this.size = id + 1;
    return id;
  }

  private widen(): void {
    const words = new Int32Array(2 * this.capacity);
    for (let id = 0; id < this.size; id++) words[2 * id] = this.words[id];
    this.words = words;
    this.isWide = true;
  }

  private grow(): void {
    if (this.size >= LIMITS.distinctKeys) {
      const limit = formatCount(LIMITS.distinctKeys);
      throw new InputError(`the trace reaches ${limit} distinct keys; ${USE_A_PART}`);
    }
    this.capacity = Math.min(LIMITS.distinctKeys, 4 * this.capacity);
    this.words = grown(this.words, this.isWide ? 2 * this.capacity : this.capacity);
    if (this.keyBytes > 0) this.kinds = grown(this.kinds, this.capacity);
  }
}
