import { grown } from '../common/arrays.js';
import type { Filler } from './replies.js';

/** The ticket of a reply that gives a written key its value back, if the key has a place. */
export const RESTORE = -2;

const SETTLED = 0;
const IN_FLIGHT = 1;
const ACKNOWLEDGED = 2;

/** For `--on-write refill`. It stands between the replies and the policy, which hears of no write. */
export class WrittenKeys implements Filler {
  private states = new Uint8Array(0);

  constructor(private readonly policy: Filler) {}

  reserve(keyCount: number): void {
    this.states = grown(this.states, keyCount);
  }

  onWrite(key: number): void {
    this.states[key] = IN_FLIGHT;
  }

  isInFlight(key: number): boolean {
    return this.states[key] === IN_FLIGHT;
  }

  /** Whether the key has been written since this was last asked. */
  takeChange(key: number): boolean {
    const hasChanged = this.states[key] === ACKNOWLEDGED;
    if (hasChanged) this.states[key] = SETTLED;
    return hasChanged;
  }

  fill(key: number, ticket: number, weight: number): void {
    this.states[key] = ticket === RESTORE ? ACKNOWLEDGED : SETTLED;
    if (ticket !== RESTORE) this.policy.fill(key, ticket, weight);
  }

  remove(key: number): void {
    this.policy.remove(key);
  }
}
