import { randomBytes } from 'node:crypto';
import { precedes } from '../wire/backend-clock.js';

const MAX_SESSIONS = 2 ** 16;
const MAX_UNSETTLED_WRITES = 2 ** 16;

/** One client's writes, so that each is applied once however often it arrives. */
export class Session<Write> {
  private settled?: number;
  private readonly writes = new Map<number, Write>();

  /** Gives `fresh` only if the id is new, and nothing if its client has finished with it, or has too many. */
  once(id: number, settled: number, fresh: Write): Write | undefined {
    if (this.settled === undefined || precedes(this.settled, settled)) this.settled = settled;
    for (const old of this.writes.keys()) {
      if (!precedes(old, this.settled)) break;
      this.writes.delete(old);
    }
    if (precedes(id, this.settled)) return undefined;
    if (!this.writes.has(id) && this.writes.size < MAX_UNSETTLED_WRITES) this.writes.set(id, fresh);
    return this.writes.get(id);
  }

  /** For a write that was not applied, so that a later copy can be. */
  forget(id: number): void {
    this.writes.delete(id);
  }
}

/**
 * The backend issues session ids itself. So after a restart, or once a session is forgotten, a
 * repeat from before names no session and cannot be applied.
 */
export class Sessions<Write> {
  /** The longest idle comes first. */
  private readonly sessions = new Map<bigint, Session<Write>>();
  private latest?: { id: bigint; session: Session<Write> };
  private forgotAt: number;

  constructor(private readonly now: () => number) {
    this.forgotAt = now();
  }

  /** For how long no write has been forgotten. */
  get rememberedMs(): number {
    return this.now() - this.forgotAt;
  }

  open(): bigint {
    if (this.sessions.size === MAX_SESSIONS) {
      this.sessions.delete(this.sessions.keys().next().value as bigint);
      this.forgotAt = this.now();
    }
    const id = randomBytes(8).readBigUInt64BE();
    this.sessions.set(id, new Session());
    this.latest = undefined;
    return id;
  }

  find(id: bigint): Session<Write> | undefined {
    if (this.latest?.id === id) return this.latest.session;
    const session = this.sessions.get(id);
    if (!session) return undefined;
    this.sessions.delete(id);
    this.sessions.set(id, session);
    this.latest = { id, session };
    return session;
  }
}
