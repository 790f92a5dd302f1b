import { grown } from '../common/arrays.js';
import { Action, actionOf, isWrite, keyOf } from './requests.js';

/** What has been done to a key that has not been read. */
const PASSED = 1;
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
  /** Ids go in order of first appearance, so a trace with no writes needs no look-up. */
  private keysSeen = 0;
  private unread = new Uint8Array(1024);

  constructor(private readonly warmup: number) {}

  add(requests: Int32Array, keyCount: number): void {
    const unread = (this.unread = grown(this.unread, keyCount));
    const firstCounted = this.warmup - this.position;
    let { keysSeen, keysRead } = this;
    let firstUses = 0;
    for (let at = 0; at < requests.length; at++) {
      let key = requests[at];
      if (actionOf(key) !== Action.Read) {
        const request = key;
        key = keyOf(request);
        if (at >= firstCounted) this.count(request);
        if (isWrite(request)) {
          if (key === keysSeen) unread[keysSeen++] = PASSED;
          if (actionOf(request) === Action.Store && unread[key] !== 0) unread[key] = STORED;
          continue;
        }
      }
      if (keysRead < keysSeen && unread[key] !== 0) {
        keysRead++;
        if (at >= firstCounted && unread[key] === PASSED) firstUses++;
        unread[key] = 0;
      }
      const isNew = Number(key === keysSeen);
      keysSeen += isNew;
      keysRead += isNew;
      if (at >= firstCounted) firstUses += isNew;
    }
    [this.keysSeen, this.keysRead] = [keysSeen, keysRead];
    this.compulsoryMisses += firstUses;
    this.position += requests.length;
  }

  private count(request: number): void {
    if (isWrite(request)) this.writes++;
    else if (actionOf(request) === Action.ReadTooLarge) this.tooLarge++;
    else this.expired++;
  }
}
