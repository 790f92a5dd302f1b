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

  /** Returns the value. */
  beginWrite(key: number): Buffer {
    const version = ++this.latest[key];
    if (this.open[key]++ === 0) this.firstOpen[key] = version;
    const value = Buffer.allocUnsafe(this.valueBytes);
    value.writeUInt32BE(version, value.writeUInt32BE(key));
    for (let done = MIN_VALUE_BYTES; done < value.length; done *= 2)
      value.copyWithin(done, 0, done);
    return value;
  }

  /** After one that failed, the old value is right too, until the key's next write. */
  finishWrite(key: number, isStored: boolean): void {
    this.open[key]--;
    if (isStored) this.floors[key] = this.firstOpen[key];
  }

  /** The oldest version that a read which begins now may return. */
  floorOf(key: number): number {
    return this.floors[key];
  }

  isRight(key: number, floor: number, value: Buffer): boolean {
    if (value.length !== this.valueBytes || value.readUInt32BE() !== key) return false;
    const version = value.readUInt32BE(4);
    for (let at = MIN_VALUE_BYTES; at < value.length; at++)
      if (value[at] !== value[at - MIN_VALUE_BYTES]) return false;
    return version >= floor && version <= this.latest[key];
  }
}
