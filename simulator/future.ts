import { nextUses } from '../traces/next-use.js';

/** The whole trace, for the policies that may see it coming. */
export class Future {
  readonly chunks: Int32Array[] = [];
  keyCount = 0;
  private next?: Int32Array;

  /** Where each request's key is next read. */
  nextUse(): Int32Array {
    return (this.next ??= nextUses(this.chunks, this.keyCount));
  }

  readCounts(): Float64Array {
    const counts = new Float64Array(this.keyCount);
    for (const requests of this.chunks) for (const key of requests) if (key >= 0) counts[key]++;
    return counts;
  }
}
