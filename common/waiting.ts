import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 5;

/** Resolves to whether the condition came to hold in time. */
export async function until(
  holds: () => boolean | Promise<boolean>,
  limitMs: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const deadline = performance.now() + limitMs;
  while (!(await holds())) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS, undefined, { signal });
  }
  return true;
}
