import { setImmediate as nextPoll, setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../common/arrays.js';

/** Timers are good only to a millisecond or two, which would count as latency. Nearer than that, it naps. */
const TIMER_MS = 2;
const NAP_MS = 0.05;
const NAP = new Int32Array(new SharedArrayBuffer(4));
/** Replies get a turn after this many requests, however far behind it is. */
const BURST = 64;

/** Sends a request that is due at a time of `performance.now()`. Returns nothing once there are no more. */
export type Send = (dueAt: number, lane: number) => Promise<void> | undefined;

/** Each lane sends its next request when its last is answered. */
export async function closedLoop(send: Send, lanes: number): Promise<void> {
  await Promise.all(
    range(lanes).map(async (lane) => {
      for (let sent; (sent = send(performance.now(), lane));) await sent;
    }),
  );
}

/** Each request goes when it is due, whatever has become of the others. */
export async function openLoop(send: Send, nextDueAt: () => number): Promise<void> {
  const unanswered = new Set<Promise<void>>();
  for (let count = 1; ; count++) {
    const dueAt = nextDueAt();
    for (let waitMs; (waitMs = dueAt - performance.now()) > 0;) {
      if (waitMs > TIMER_MS + 1) await sleep(waitMs - TIMER_MS);
      else if (waitMs > 2 * NAP_MS) Atomics.wait(NAP, 0, 0, NAP_MS);
      await nextPoll();
    }
    const sent = send(dueAt, count);
    if (!sent) break;
    unanswered.add(sent);
    void sent.then(() => unanswered.delete(sent));
    if (count % BURST === 0) await nextPoll();
  }
  await Promise.all(unanswered);
}
