import type { Done } from '../../common/done.js';
import { STORE_TIMEOUT_MS } from './store.js';

const LEAST_ATTEMPTS = 20;

/** Repeats a conditional write while it gives undefined, which says that it lost a race. */
export function untilUnraced<T>(
  server: string,
  attempt: (losses: number, done: Done<T | undefined>) => void,
  done: Done<T>,
): void {
  let [losses, giveUpAt] = [0, 0];
  const onOutcome: Done<T | undefined> = (outcome) => {
    if (outcome !== undefined) return done(outcome);
    giveUpAt ||= performance.now() + STORE_TIMEOUT_MS;
    if (++losses < LEAST_ATTEMPTS || performance.now() < giveUpAt)
      return attempt(losses, onOutcome);
    done(new Error(`${server}: another program keeps changing the key, so the write was not made`));
  };
  attempt(losses, onOutcome);
}
