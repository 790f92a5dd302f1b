/** Two clocks that NTP is slewing in opposite directions part no faster than this. */
const MAX_DRIFT = 0.001;
/** The clock wraps at 2^32, so times compare only within half of that. */
const MAX_AHEAD_MS = 2 ** 30;

/** On the wire, 0 stands for no time at all. */
export function wireTime(milliseconds: number): number {
  return Math.floor(milliseconds) >>> 0 || 2 ** 32 - 1;
}

/** For ids and times, which wrap at 2^32. */
export function precedes(one: number, other: number): boolean {
  return ((one - other) | 0) < 0;
}

/** What a client knows of its backend's clock. It errs only towards the past. */
export class BackendClock {
  /** A 0.1 backend tells no time. */
  private heard = 0;
  private heardAt = 0;

  get isKnown(): boolean {
    return this.heard !== 0;
  }

  /** By our clock, the latest that it can have been this long before the backend last spoke. */
  before(milliseconds: number): number {
    return this.heardAt - (1 - MAX_DRIFT) * milliseconds;
  }

  hear(backendTime: number, now: number): void {
    this.heard = backendTime;
    this.heardAt = now;
  }

  /** A time that the backend's clock will have passed when ours shows `time`. */
  deadlineFor(time: number, now: number): number {
    if (!this.isKnown) return 0;
    const elapsed = Math.min(time, now + MAX_AHEAD_MS) - this.heardAt;
    return wireTime(this.heard + (1 - MAX_DRIFT) * elapsed - 1);
  }
}
