import { grown } from '../common/arrays.js';
import { Action, actionOf, isWrite, keyOf } from './requests.js';

/** The counts that are the same for every policy, from the end of the warm-up. */
export class TraceTally {
  position = 0;
  writes = 0;
  tooLarge = 0;
  expired = 0;
  compulsoryMisses = 0;
  /** Whether each key has been read or stored. */
  private seen = new Uint8Array(1024);

  constructor(private readonly warmup: number) {}

  add(requests: Int32Array, keyCount: number): void {
    const seen = (this.seen = grown(this.seen, keyCount));
    const firstCounted = this.warmup - this.position;
    let firstReads = 0;
    for (let at = 0; at < requests.length; at++) {
      let key = requests[at];
      if (actionOf(key) !== Action.Read) {
        if (at >= firstCounted) this.count(key);
        if (actionOf(key) === Action.Store) seen[keyOf(key)] = 1;
        if (isWrite(key)) continue;
        key = keyOf(key);
      }
      if (at >= firstCounted) firstReads += 1 - seen[key];
      seen[key] = 1;
    }
    this.compulsoryMisses += firstReads;
    this.position += requests.length;
  }

  private count(request: number): void {
    if (isWrite(request)) this.writes++;
    else if (actionOf(request) === Action.ReadTooLarge) this.tooLarge++;
    else this.expired++;
  }
}
