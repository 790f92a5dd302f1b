import { bucketOf } from '../../p4/hash.js';

/** Counts the keys that are read again before some later miss takes over their cell. */
export class ReturnWatch {
  count = 0;
  /** A cell for each four buckets: a key's fingerprint, or 0. */
  private readonly cells: Uint16Array;

  constructor(private readonly buckets: number) {
    this.cells = new Uint16Array(Math.ceil(buckets / 4));
  }

  onReply(hash: number): void {
    this.cells[bucketOf(hash, this.buckets) >> 2] = hash >>> 16;
  }

  onRead(hash: number): void {
    const cell = bucketOf(hash, this.buckets) >> 2;
    if (this.cells[cell] !== hash >>> 16 || hash >>> 16 === 0) return;
    this.cells[cell] = 0;
    this.count++;
  }
}
