import { nextUses } from '../traces/next-use.js';
import { isTooLarge } from './value-limit.js';

/** The whole trace, for the policies that may see it coming. */
export class Future {
  readonly chunks: Int32Array[] = [];
  keyCount = 0;
  private next?: Int32Array;

  /** For each request that reaches a policy, where among those its key is next read. */
  nextUse(): Int32Array {
    const reaching = (requests: Int32Array): Int32Array =>
      requests.some(isTooLarge) ? requests.filter((request) => !isTooLarge(request)) : requests;
    return (this.next ??= nextUses(this.chunks.map(reaching), this.keyCount));
  }

  readCounts(): Float64Array {
    const counts = new Float64Array(this.keyCount);
    for (const requests of this.chunks) for (const key of requests) if (key >= 0) counts[key]++;
    return counts;
  }
}
