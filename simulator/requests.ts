/**
 * A request, as the engine sees it, is one 32-bit word: what happens in the top three bits, and the
 * key's id below. A plain read is the id, and a removal is its complement, as they are in a trace.
 */
export const Action = {
  Read: 0,
  /** A read that finds any cached copy expired. */
  ReadExpired: 1,
  /** A read of a value that no slot holds. */
  ReadTooLarge: 2,
  /** A write whose key keeps any place that it has, and misses until the acknowledgement. */
  Refill: 4,
  /** A write that puts its value in the cache. */
  Store: 5,
  /** A write that passes the cache by. */
  Pass: 6,
  Remove: 7,
} as const;

const KEY_BITS = 29;
export const MAX_KEY = 2 ** KEY_BITS - 1;

export function actionOf(request: number): number {
  return request >>> KEY_BITS;
}

export function isWrite(request: number): boolean {
  return request < 0;
}

export function keyOf(request: number): number {
  return actionOf(request) === Action.Remove ? ~request : request & MAX_KEY;
}

/** Whether the request reaches the policy as a read, and brings its key in on a miss. */
export function isUse(request: number): boolean {
  const action = actionOf(request);
  return action <= Action.ReadExpired || action === Action.Store;
}

/** Whether the policy never hears of the request. */
export function passesBy(request: number): boolean {
  const action = actionOf(request);
  return action === Action.ReadTooLarge || action === Action.Pass || action === Action.Refill;
}

export function requestFor(action: number, key: number): number {
  return action === Action.Remove ? ~key : (action << KEY_BITS) | key;
}
