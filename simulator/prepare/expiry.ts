import { grown } from '../../common/arrays.js';
import type { RequestChunk } from '../../traces/chunker.js';
import { Action, actionOf, isWrite, keyOf, requestFor } from '../requests.js';

const NO_DEADLINE = 0;

/** Finds the reads that come after their key's TTL has run out. The trace alone decides, not the policy. */
export class Expiry {
  sawTtl = false;
  private deadlines = new Float64Array(0);
  /** The TTL that each key's deadline came from. A refill gets it again. */
  private lifetimes = new Uint32Array(0);

  mark({ keys, deletes, lifetimes: given }: RequestChunk, keyCount: number): void {
    if (!given) return;
    const deadlines = (this.deadlines = grown(this.deadlines, keyCount));
    const lifetimes = (this.lifetimes = grown(this.lifetimes, keyCount));
    for (let at = 0; at < keys.length; at++) {
      const action = actionOf(keys[at]);
      const key = keyOf(keys[at]);
      const now = given.times[at];
      const ttl = given.ttls[at];
      this.sawTtl ||= ttl > 0;
      const hasExpired = deadlines[key] !== NO_DEADLINE && now >= deadlines[key];
      if (action === Action.Read) {
        if (!hasExpired && deadlines[key] !== NO_DEADLINE) continue;
        if (hasExpired) keys[at] = requestFor(Action.ReadExpired, key);
        if (ttl > 0) lifetimes[key] = ttl;
      } else if (isWrite(keys[at]) && !(action === Action.Pass && deletes[at])) {
        // A new deadline must not revive a copy that the write does not replace.
        if (hasExpired && action === Action.Pass) keys[at] = requestFor(Action.Remove, key);
        lifetimes[key] = deletes[at] ? 0 : ttl;
      } else {
        continue;
      }
      deadlines[key] = lifetimes[key] > 0 ? now + lifetimes[key] : NO_DEADLINE;
    }
  }
}
