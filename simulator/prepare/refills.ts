import type { RequestChunk } from '../../traces/chunker.js';

/** Other clients' requests may come between a miss and its SET. */
const WITHIN_REQUESTS = 1000;
/** Of the misses. Some keys have no value to store. */
const MIN_SHARE = 0.75;
/** Standard deviations above what the trace's share of writes would give by chance. */
const MIN_SURPRISE = 2;
/** Later chunks may have few new keys, and each look is another chance to be wrong. */
const MIN_LATER_MISSES = 100;

function setsFollow(
  { keys, deletes }: RequestChunk,
  keyCount: number,
  minMisses: number,
  isMiss: (at: number, isFirst: boolean) => boolean,
): boolean {
  /** By key: 0 until it is seen, then the position from 1 of a miss that waits for its SET, or -1. */
  const waiting = new Int32Array(keyCount);
  let [misses, sets, refills] = [0, 0, 0];
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at] < 0 ? ~keys[at] : keys[at];
    const missed = keys[at] >= 0 && isMiss(at, waiting[key] === 0);
    if (missed) misses++;
    if (keys[at] < 0 && !deletes[at]) {
      sets++;
      if (waiting[key] > 0 && at - waiting[key] < WITHIN_REQUESTS) refills++;
    }
    waiting[key] = missed ? at + 1 : -1;
  }
  if (misses < minMisses) return false;
  const chance = sets / keys.length;
  const spread = Math.sqrt(misses * chance * (1 - chance));
  return refills > MIN_SHARE * misses && refills - misses * chance > MIN_SURPRISE * spread;
}

/**
 * Whether a chunk is from the log of an application that fills its own cache, with a SET after each GET
 * that missed. From a cold start, a key's first read missed. In the log of a warm cache, a read of size
 * 0 did. In that of a cache which is far too small, every read did.
 */
function logsRefills(chunk: RequestChunk, earlierKeys: number, keyCount: number): boolean {
  const misses: ((at: number, isFirst: boolean) => boolean)[] = [
    (at, isFirst) => isFirst && chunk.keys[at] >= earlierKeys,
    (at) => chunk.weights[at] === 0,
    () => true,
  ];
  const minMisses = earlierKeys > 0 ? MIN_LATER_MISSES : 0;
  return misses.some((isMiss) => setsFollow(chunk, keyCount, minMisses, isMiss));
}

/** A trace may open with a phase that only loads or reads, so this looks at chunks 1, 2, 4, 8 and so on. */
export class RefillWatch {
  private chunks = 0;
  private nextLook = 1;
  private keyCount = 0;

  /** Call it for each chunk. It is true at most once. */
  notices(chunk: RequestChunk, keyCount: number, hasWrites: boolean): boolean {
    const earlierKeys = this.keyCount;
    this.keyCount = keyCount;
    if (!hasWrites || ++this.chunks !== this.nextLook) return false;
    const isFound = logsRefills(chunk, earlierKeys, keyCount);
    this.nextLook = isFound ? Infinity : 2 * this.nextLook;
    return isFound;
  }
}
