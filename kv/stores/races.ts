import { STORE_TIMEOUT_MS } from './store.js';

const LEAST_ATTEMPTS = 20;

/** Repeats a conditional write while it resolves to undefined, which says that it lost a race. */
export async function untilUnraced<T>(
  server: string,
  attempt: (losses: number) => Promise<T | undefined>,
): Promise<T> {
  const giveUpAt = performance.now() + STORE_TIMEOUT_MS;
  for (let losses = 0; losses < LEAST_ATTEMPTS || performance.now() < giveUpAt; losses++) {
    const outcome = await attempt(losses);
    if (outcome !== undefined) return outcome;
  }
  throw new Error(`${server}: another program keeps changing the key, so the write was not made`);
}
