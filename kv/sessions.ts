import { randomBytes } from 'node:crypto';

const MAX_SESSIONS = 2 ** 16;
const MAX_UNSETTLED_WRITES = 2 ** 16;

/** Ids wrap at 2^32. */
function precedes(id: number, other: number): boolean {
  return ((id - other) | 0) < 0;
}

/** One client's writes, so that each is applied once however often it arrives. */
export class Session<Outcome> {
  private settled?: number;
  private readonly outcomes = new Map<number, Outcome>();

  /** Returns undefined for a write that its client has finished with, or has too many of. */
  once(id: number, settled: number, apply: () => Outcome): Outcome | undefined {
    if (this.settled === undefined || precedes(this.settled, settled)) this.settled = settled;
    for (const old of this.outcomes.keys()) {
      if (!precedes(old, this.settled)) break;
      this.outcomes.delete(old);
    }
    if (precedes(id, this.settled)) return undefined;
    if (!this.outcomes.has(id) && this.outcomes.size < MAX_UNSETTLED_WRITES)
      this.outcomes.set(id, apply());
    return this.outcomes.get(id);
  }
}

/**
 * The backend issues session ids itself. So after a restart, or once a session is forgotten, a
 * repeat from before names no session and cannot be applied.
 */
export class Sessions<Outcome> {
  /** The longest idle comes first. */
  private readonly sessions = new Map<bigint, Session<Outcome>>();

  open(): bigint {
    if (this.sessions.size === MAX_SESSIONS)
      this.sessions.delete(this.sessions.keys().next().value as bigint);
    const id = randomBytes(8).readBigUInt64BE();
    this.sessions.set(id, new Session());
    return id;
  }

  find(id: bigint): Session<Outcome> | undefined {
    const session = this.sessions.get(id);
    if (session && this.sessions.delete(id)) this.sessions.set(id, session);
    return session;
  }
}
