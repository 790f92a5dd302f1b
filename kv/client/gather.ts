import { messageOf } from '../../common/errors.js';
import { CacheError } from './errors.js';
import type { Signal } from './exchange.js';

const TICK_MS = 50;

export interface Patience {
  /** Once some key is answered, how long a silence ends the wait for the others. */
  patienceMs?: number;
  signal?: Signal;
}

class KeySignal implements Signal {
  private isGivenUp = false;

  constructor(private readonly outer: Signal | undefined) {}

  get aborted(): boolean {
    return this.isGivenUp || this.outer?.aborted === true;
  }

  giveUp(): CacheError {
    this.isGivenUp = true;
    return new CacheError('timeout', 'its backend did not answer in time');
  }
}

/** Asks about many keys at once. One that fails has its error in its place, and spoils no other. */
export function gather<Key, T extends object>(
  keys: readonly Key[],
  ask: (key: Key, signal: Signal) => Promise<T>,
  { patienceMs = Infinity, signal: outer }: Patience,
): Promise<(T | CacheError)[]> {
  const outcomes = keys.map((): T | CacheError | undefined => undefined);
  return new Promise((resolve) => {
    if (keys.length === 0) return resolve([]);
    const signals: KeySignal[] = [];
    let [unfinished, answered, silentTicks, hasEnded] = [keys.length, 0, 0, false];
    const end = (): void => {
      hasEnded = true;
      clearInterval(timer);
      resolve(outcomes.map((outcome, at) => outcome ?? signals[at].giveUp()));
    };
    // Ticks and not time, so that a pause of our own is not taken for the backend's.
    const timer = setInterval(() => {
      if (answered > 0 && TICK_MS * silentTicks++ >= patienceMs) end();
    }, TICK_MS);
    keys.forEach((key, at) => {
      const signal = new KeySignal(outer);
      signals.push(signal);
      const settle = (outcome: T | CacheError): void => {
        if (hasEnded) return;
        outcomes[at] = outcome;
        if (!(outcome instanceof CacheError)) [answered, silentTicks] = [answered + 1, 0];
        if (--unfinished === 0) end();
      };
      ask(key, signal).then(settle, (error: unknown) =>
        settle(error instanceof CacheError ? error : new CacheError('refused', messageOf(error))),
      );
    });
  });
}
