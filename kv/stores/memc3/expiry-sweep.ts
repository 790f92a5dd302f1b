import { hasExpired } from '../../wire/item.js';
import { NO_SLOT } from '../cuckoo-index.js';

/** Finds expired items with a hand that circles the slots, and rests while there can be none. */
export class ExpirySweep {
  private hand = 0;
  /** No item expires before this. */
  private earliest = Infinity;
  /** The same, of the items behind the hand. */
  private earliestPassed = Infinity;

  /** @param expiryAt In Unix seconds; 0 for never, and for an empty slot. */
  constructor(
    private readonly slots: number,
    private readonly expiryAt: (slot: number) => number,
  ) {}

  note(expiresAt: number): void {
    if (expiresAt === 0) return;
    this.earliest = Math.min(this.earliest, expiresAt);
    this.earliestPassed = Math.min(this.earliestPassed, expiresAt);
  }

  /** An item that jumps over the hand would be missed. */
  onMove(to: number): void {
    if (to < this.hand) this.note(this.expiryAt(to));
  }

  /** The slot of an expired item, or NO_SLOT. `spared` is about to be overwritten. */
  next(spared: number): number {
    let found = NO_SLOT;
    let spare = 0;
    while (found === NO_SLOT && hasExpired({ expiresAt: this.earliest })) {
      const slot = this.hand++;
      const expiresAt = this.expiryAt(slot);
      if (slot === spared) spare = expiresAt;
      else if (hasExpired({ expiresAt })) found = slot;
      else this.note(expiresAt);
      if (this.hand === this.slots)
        [this.hand, this.earliest, this.earliestPassed] = [0, this.earliestPassed, Infinity];
    }
    this.note(spare);
    return found;
  }
}
