import { setImmediate as nextTurn } from 'node:timers/promises';
import { Flag } from '../../p4/wire.js';
import type { Outcome } from './outcome.js';

const MAX_KEYS = 1024;

/**
 * A large value takes milliseconds to read, and no switch shields its backend. So the requests for one
 * that come in together share a read, which begins after the last of them and so is fresh for all.
 */
export class SharedReads {
  private readonly largeKeys = new Set<string>();
  private readonly waiting = new Map<string, Promise<Outcome>>();

  /** @param asks Requests share a read only if they ask the same. */
  read(key: Buffer, asks: number, read: () => Promise<Outcome>): Promise<Outcome> {
    const name = key.toString('latin1');
    const readAndNote = (): Promise<Outcome> => read().then((outcome) => this.note(name, outcome));
    if (!this.largeKeys.has(name)) return readAndNote();
    const group = `${asks} ${name}`;
    const outcome =
      this.waiting.get(group) ??
      nextTurn().then(() => {
        this.waiting.delete(group);
        return readAndNote();
      });
    this.waiting.set(group, outcome);
    return outcome;
  }

  private note(name: string, outcome: Outcome): Outcome {
    if (this.largeKeys.size === MAX_KEYS) this.largeKeys.clear();
    if ((outcome.flags ?? 0) & Flag.InParts) this.largeKeys.add(name);
    else this.largeKeys.delete(name);
    return outcome;
  }
}
