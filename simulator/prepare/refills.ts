import type { RequestChunk } from '../../traces/chunker.js';

/** Other clients' requests may come between a miss and its SET. */
const WITHIN_REQUESTS = 1000;
/** Of the misses. Some keys have no value to store. */
const MIN_SHARE = 0.75;
/** Standard deviations above what the trace's share of writes would give by chance. */
const MIN_SURPRISE = 2;

function setsFollow(
  { keys, deletes }: RequestChunk,
  keyCount: number,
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
  const chance = sets / keys.length;
  const spread = Math.sqrt(misses * chance * (1 - chance));
  return refills > MIN_SHARE * misses && refills - misses * chance > MIN_SURPRISE * spread;
}

/**
 * Whether a trace's first chunk is the log of an application that fills its own cache, with a SET
 * after each GET that missed. From a cold start, a key's first read missed. In the log of a warm
 * cache, a read of size 0 did. In that of a cache which is far too small, every read did.
 */
export function logsRefills(chunk: RequestChunk, keyCount: number): boolean {
  return (
    setsFollow(chunk, keyCount, (_, isFirst) => isFirst) ||
    setsFollow(chunk, keyCount, (at) => chunk.weights[at] === 0) ||
    setsFollow(chunk, keyCount, () => true)
  );
}
