import { keyHash, STRIPES } from '../../p4/hash.js';
import type { Message } from '../../p4/wire.js';

/** A later lease is ahead by less than this. Any other is an earlier one, or another switch's. */
const MOST_AHEAD = 2 ** 28;
/** No datagram is taken to live this long, so no refill that was sent before can still arrive. */
const FORGET_MS = 30_000;

/**
 * Writes can pass the switch in one order and be applied in another. The switch lets its own last
 * one refill, so only a write that is later than all which have offered a refill may offer one.
 */
export class LeaseOrder {
  /** By the switch's stripes, within which leases compare. */
  private readonly latest = new Uint32Array(STRIPES);
  private readonly admittedAt = new Float64Array(STRIPES).fill(-Infinity);

  constructor(private readonly now: () => number) {}

  /** Ask in the order in which a key's writes are applied. */
  admit({ key, digest, generation: lease }: Message): boolean {
    const stripe = keyHash(digest ?? key, key.length) & (STRIPES - 1);
    const [ahead, now] = [(lease - this.latest[stripe]) >>> 0, this.now()];
    const isLater = ahead > 0 && ahead < MOST_AHEAD;
    if (!isLater && now - this.admittedAt[stripe] < FORGET_MS) return false;
    this.latest[stripe] = lease;
    this.admittedAt[stripe] = now;
    return true;
  }
}
