import type { RequestChunk } from '../../traces/chunker.js';
import { Action, requestFor } from '../requests.js';

/** What each setting makes of a write that stores a value, and of one that deletes it. */
export const ON_WRITE = {
  invalidate: [Action.Remove, Action.Remove],
  update: [Action.Store, Action.Remove],
  refill: [Action.Refill, Action.Remove],
  ignore: [Action.Pass, Action.Pass],
} as const;

export type OnWrite = keyof typeof ON_WRITE;

export function markWrites({ keys, deletes }: RequestChunk, onWrite: OnWrite): void {
  const actions = ON_WRITE[onWrite];
  for (let at = 0; at < keys.length; at++)
    if (keys[at] < 0) keys[at] = requestFor(actions[deletes[at]], ~keys[at]);
}
