import { grown } from '../common/arrays.js';
import { Action, actionOf, isWrite, keyOf } from './requests.js';

const READ = 1;
const STORED = 2;

/** The counts that are the same for every policy, from the end of the warm-up. */
export class TraceTally {
  position = 0;
  writes = 0;
  tooLarge = 0;
  expired = 0;
  compulsoryMisses = 0;
  /** In the warm-up too. */
  keysRead = 0;
  /** What has been done to each key. */
  private seen = new Uint8Array(1024);

  constructor(private readonly warmup: number) {}

  add(requests: Int32Array, keyCount: number): void {
    const seen = (this.seen = grown(this.seen, keyCount));
    const firstCounted = this.warmup - this.position;
    let firstUses = 0;
    let firstReads = 0;
    for (let at = 0; at < requests.length; at++) {
      let key = requests[at];
      if (actionOf(key) !== Action.Read) {
        if (at >= firstCounted) this.count(key);
        if (actionOf(key) === Action.Store) seen[keyOf(key)] |= STORED;
        if (isWrite(key)) continue;
        key = keyOf(key);
      }
      const before = seen[key];
      if (at >= firstCounted) firstUses += Number(before === 0);
      firstReads += ~before & READ;
      seen[key] = before | READ;
    }
    this.compulsoryMisses += firstUses;
    this.keysRead += firstReads;
    this.position += requests.length;
  }

  private count(request: number): void {
    if (isWrite(request)) this.writes++;
    else if (actionOf(request) === Action.ReadTooLarge) this.tooLarge++;
    else this.expired++;
  }
}
