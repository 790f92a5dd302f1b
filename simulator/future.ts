import { nextUses } from '../traces/next-use.js';
import { Action, actionOf, isUse, isWrite, keyOf, passesBy } from './requests.js';

/** One entry for each call that the policy gets. A store is a write, since it needs no earlier copy. */
function callsIn(requests: Int32Array): Int32Array {
  const isPlain = (request: number): boolean =>
    actionOf(request) === Action.Read || actionOf(request) === Action.Remove;
  if (requests.every(isPlain)) return requests;
  const calls = new Int32Array(2 * requests.length);
  let length = 0;
  for (const request of requests) {
    if (passesBy(request)) continue;
    if (actionOf(request) !== Action.Read) calls[length++] = ~keyOf(request);
    if (!isWrite(request)) calls[length++] = keyOf(request);
  }
  return calls.slice(0, length);
}

/** The whole trace, for the policies that may see it coming. */
export class Future {
  readonly chunks: Int32Array[] = [];
  keyCount = 0;
  private next?: Int32Array;

  /** For each `read` and `remove` that a policy gets, where among those its key is next read. */
  nextUse(): Int32Array {
    return (this.next ??= nextUses(this.chunks.map(callsIn), this.keyCount));
  }

  /** As a cache sees it that gets only some of the keys. */
  only(isKept: (key: number) => boolean): Future {
    const part = new Future();
    part.keyCount = this.keyCount;
    for (const requests of this.chunks)
      part.chunks.push(requests.filter((request) => isKept(keyOf(request))));
    return part;
  }

  readCounts(): Float64Array {
    const counts = new Float64Array(this.keyCount);
    for (const requests of this.chunks)
      for (const request of requests)
        if (isUse(request) && !isWrite(request)) counts[keyOf(request)]++;
    return counts;
  }
}
