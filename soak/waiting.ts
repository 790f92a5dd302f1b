import { setTimeout as sleep } from 'node:timers/promises';
import { Breach } from './operations.js';

const POLL_MS = 5;
/** Far more than any recovery takes, even on a loaded machine. */
export const PATIENCE_MS = 60_000;

type Condition = () => boolean | Promise<boolean>;

/** Resolves to whether the condition came to hold in time. */
export async function within(
  limitMs: number,
  holds: Condition,
  signal: AbortSignal,
): Promise<boolean> {
  const deadline = performance.now() + limitMs;
  while (!(await holds())) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS, undefined, { signal });
  }
  return true;
}

export async function demand(what: string, holds: Condition, signal: AbortSignal): Promise<void> {
  if (!(await within(PATIENCE_MS, holds, signal)))
    throw new Breach(`waited ${PATIENCE_MS / 1000} s for ${what}`);
}
