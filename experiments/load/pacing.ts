import { setImmediate as nextPoll, setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../common/arrays.js';

/** Timers are good only to a millisecond or two, which would count as latency. Nearer than that, it naps. */
const TIMER_MS = 2;
const NAP_MS = 0.05;
const NAP = new Int32Array(new SharedArrayBuffer(4));
/** Replies get a turn after this many requests, however far behind it is. */
const BURST = 64;

export interface Requests {
  /** Whether there is one for this time of `performance.now()`. */
  hasNext(dueAt: number): boolean;
  /** `onEnd` is given the time of the answer, and is never called at once. */
  send(dueAt: number, lane: number, onEnd: (now: number) => void): void;
}

/** Each lane sends its next request when its last is answered. */
export async function closedLoop(requests: Requests, lanes: number): Promise<void> {
  const run = (lane: number, finish: () => void): void => {
    const next = (now: number): void =>
      requests.hasNext(now) ? requests.send(now, lane, next) : finish();
    next(performance.now());
  };
  await Promise.all(range(lanes).map((lane) => new Promise<void>((finish) => run(lane, finish))));
}

/** Each request goes when it is due, whatever has become of the others. */
export async function openLoop(
  requests: Requests,
  nextDueAt: () => number,
  signal?: AbortSignal,
): Promise<void> {
  let unanswered = 0;
  let onAllAnswered: (() => void) | undefined;
  const onEnd = (): unknown => --unanswered === 0 && onAllAnswered?.();
  for (let count = 1, dueAt; requests.hasNext((dueAt = nextDueAt())); count++) {
    for (let waitMs; (waitMs = dueAt - performance.now()) > 0;) {
      if (waitMs > TIMER_MS + 1) await sleep(waitMs - TIMER_MS, undefined, { signal });
      else if (waitMs > 2 * NAP_MS) Atomics.wait(NAP, 0, 0, NAP_MS);
      await nextPoll();
    }
    unanswered++;
    requests.send(dueAt, count, onEnd);
    if (count % BURST === 0) await nextPoll();
  }
  if (unanswered > 0) await new Promise<void>((resolve) => (onAllAnswered = resolve));
}
