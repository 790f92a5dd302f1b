import { runInThisContext } from 'node:vm';
import type { EventQueue } from './event-queue.js';
import type { Policy } from './policy.js';

/**
 * Plays requests through a cache of slots that fills at once, and returns the hits. It is copied
 * as text, so it may use nothing but its arguments.
 */
function readLoop(
  policy: Policy,
  events: EventQueue,
  requests: Int32Array,
  from: number,
  to: number,
  position: number,
  maxKey: number,
  playOther: (request: number) => boolean,
): number {
  let hits = 0;
  for (let at = from; at < to; at++) {
    if (events.nextTime <= position + at) events.runUntil(position + at);
    const key = requests[at];
    if (key < 0 || key > maxKey) {
      if (playOther(key)) hits++;
      continue;
    }
    const ticket = policy.read(key);
    if (ticket < 0) hits++;
    else policy.fill(key, ticket, 1);
  }
  return hits;
}

export type ReadLoop = typeof readLoop;

const copies = new WeakMap<object, ReadLoop>();

/** V8 inlines a call only where it has seen few classes, so each class gets its own copy of the loop. */
export function readLoopFor({ constructor }: Policy): ReadLoop {
  const copy =
    copies.get(constructor) ??
    (runInThisContext(`(${readLoop.toString()})`, `read-loop-${constructor.name}`) as ReadLoop);
  copies.set(constructor, copy);
  return copy;
}
