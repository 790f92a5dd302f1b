import type { RequestChunk } from '../../traces/chunker.js';
import { Action, actionOf, keyOf, requestFor } from '../requests.js';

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
