import { grown } from '../../common/arrays.js';

/** A value repeats its key's number and its version, in this many bytes. */
export const MIN_VALUE_BYTES = 8;

/** Makes the values that a load writes, and knows which a read may return. */
export class Versions {
  private latest = new Uint32Array(0);
  /** Writes that overlap may land in any order. This is the first of those now under way. */
  private firstOpen = new Uint32Array(0);
  private open = new Uint32Array(0);
  private floors = new Uint32Array(0);

  constructor(private readonly valueBytes: number) {}

  reserve(keys: number): void {
    for (const name of ['latest', 'firstOpen', 'open', 'floors'] as const)
      this[name] = grown(this[name], keys);
  }

  /** Returns the value. A write that fails is never finished, since it may yet land. */
  beginWrite(key: number): Buffer {
    const version = ++this.latest[key];
    if (this.open[key]++ === 0) this.firstOpen[key] = version;
    const mark = Buffer.from(Uint32Array.of(key, version).buffer).swap32();
    return Buffer.alloc(this.valueBytes, mark);
  }

  finishWrite(key: number): void {
    this.open[key]--;
    this.floors[key] = this.firstOpen[key];
  }

  /** The oldest version that a read which begins now may return. */
  floorOf(key: number): number {
    return this.floors[key];
  }

  isRight(key: number, floor: number, value: Buffer): boolean {
    if (value.length !== this.valueBytes || value.readUInt32BE() !== key) return false;
    const version = value.readUInt32BE(4);
    const repeats = value.compare(
      value,
      MIN_VALUE_BYTES,
      value.length,
      0,
      value.length - MIN_VALUE_BYTES,
    );
    return version >= floor && version <= this.latest[key] && repeats === 0;
  }
}
