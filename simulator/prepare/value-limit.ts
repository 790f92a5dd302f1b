import type { RequestChunk } from '../../traces/chunker.js';
import { Detail } from '../../traces/record-batch.js';
import { Action, actionOf, keyOf, requestFor } from '../requests.js';

/** No switch answers a read of a hash or the like, so it passes by as a large value does. */
export function markPassing({ keys, traffic }: RequestChunk): void {
  for (let at = 0; traffic && at < keys.length; at++)
    if (keys[at] >= 0 && traffic.details[at] & Detail.Passes)
      keys[at] = requestFor(Action.ReadTooLarge, keys[at]);
}

/** A larger value passes the cache by when it is read, and only removes the old one when it is stored. */
export function markTooLarge({ keys, weights }: RequestChunk, valueBytes: number): void {
  for (let at = 0; at < keys.length; at++) {
    if (weights[at] <= valueBytes) continue;
    const action = actionOf(keys[at]);
    if (action === Action.Read) keys[at] = requestFor(Action.ReadTooLarge, keys[at]);
    else if (action === Action.Store || action === Action.Refill)
      keys[at] = requestFor(Action.Remove, keyOf(keys[at]));
  }
}
