import { type Message, NO_BYTES, Op, Status } from '../../p4/wire.js';
import { BackendClock, precedes } from '../wire/backend-clock.js';
import { CacheError } from './errors.js';
import type { Patience, Request, RetryWindow, WriteGuard } from './retry-window.js';

/** The lifetime of each copy of a write that can be aborted, and so how long an abort can take. */
const ABORT_MS = 1000;
/** Writes share one OPEN, and look at their own deadlines this often. */
const OPEN_MS = 500;

/**
 * What to do with a write that a backend may have applied before it died. One that depends on the
 * item is sent again but trusted only if it succeeds; one that would add up is not sent again.
 */
export type IfRepeated = 'trust' | 'distrust' | 'fail';

/** Gives the request, in the form that the session's backend takes. */
export type Build = (takesEdits: boolean) => Request;

interface Session {
  id: bigint;
  clock: BackendClock;
  /** A write that was sent after this, by our clock, has met no backend but the session's. */
  rememberedFrom: number;
  /** The ids that are not finished with, oldest first. */
  unsettled: Set<number>;
}

/** Has each write applied at most once, and never past its deadline, whatever the network repeats. */
export class WriteSession {
  private session?: Session;
  private opening?: Promise<void>;
  private lastId: number;

  constructor(private readonly window: RetryWindow) {
    this.lastId = window.options.firstId & ~1;
  }

  async write(build: Build, patience: Patience, ifRepeated: IfRepeated): Promise<Message> {
    let [firstSentAt, mayBeApplied] = [Infinity, false];
    for (;;) {
      const session = this.session ?? (await this.open(patience));
      mayBeApplied ||= firstSentAt <= session.rememberedFrom;
      if (mayBeApplied && ifRepeated === 'fail') throw this.doubt();
      firstSentAt = this.window.options.now();
      const request = build(session.clock.isKnown);
      // A new id each time, or a late acknowledgement from an old session could finish the write
      // while this copy is still on its way to be applied.
      const guard = this.guardOf(request, patience, session);
      session.unsettled.add(guard.id);
      let reply: Message;
      try {
        reply = await this.window.send(request, patience, guard);
      } finally {
        session.unsettled.delete(guard.id);
      }
      if (reply.status !== Status.NoSession) {
        if (mayBeApplied && ifRepeated !== 'trust' && reply.status !== Status.Ok)
          throw this.doubt();
        return reply;
      }
      if (this.session === session) this.session = undefined;
    }
  }

  async takesEdits(patience: Patience): Promise<boolean> {
    return (await this.open(patience)).clock.isKnown;
  }

  private guardOf(request: Request, { deadline, signal }: Patience, session: Session): WriteGuard {
    const { clock, unsettled } = session;
    const lifetime = (now: number): number =>
      signal ? Math.min(deadline, now + ABORT_MS) : deadline;
    const guard: WriteGuard = {
      id: (this.lastId = (this.lastId + 2) | 0),
      liveUntil: 0,
      stamp(now) {
        guard.liveUntil = lifetime(now);
        request.session = session.id;
        request.settled = (unsettled.values().next().value as number) >>> 0;
        request.stamp = clock.deadlineFor(guard.liveUntil, now);
      },
      judge: ({ status, stamp, generation: backendTime }) => {
        const now = this.window.options.now();
        if (status !== Status.NoSession && backendTime !== 0) clock.hear(backendTime, now);
        if (status !== Status.Late) return 'final';
        // Our idea of the backend's clock had fallen behind, unless this answers an older copy.
        const hasTime = precedes(backendTime, clock.deadlineFor(lifetime(now), now));
        return stamp === request.stamp && hasTime ? 'resend' : 'wait';
      },
    };
    return guard;
  }

  private async open(patience: Patience): Promise<Session> {
    const { window } = this;
    while (!this.session) {
      if (window.isDown || window.hasRunOut(patience)) throw window.silence(patience, true);
      await (this.opening ??= this.tryToOpen(patience).finally(() => (this.opening = undefined)));
    }
    return this.session;
  }

  private async tryToOpen(patience: Patience): Promise<void> {
    const { options } = this.window;
    const deadline = Math.min(patience.deadline, options.now() + OPEN_MS + 2 * options.retryMs);
    const reply = await this.window
      .send({ op: Op.Open, key: NO_BYTES }, { deadline })
      .catch((error: unknown) => {
        if ((error as CacheError).code !== 'timeout') throw error;
      });
    if (!reply) return;
    if (reply.status !== Status.Ok || reply.value.length !== 8)
      throw new CacheError('refused', `the backend at ${options.peer} gives no session`);
    const clock = new BackendClock();
    clock.hear(reply.generation, options.now());
    const rememberedFrom = clock.before(reply.stamp);
    this.session = {
      id: reply.value.readBigUInt64BE(),
      clock,
      rememberedFrom,
      unsettled: new Set(),
    };
  }

  private doubt(): CacheError {
    return new CacheError(
      'in-doubt',
      `the backend at ${this.window.options.peer} restarted, so the write may or may not have been applied; read the key`,
    );
  }
}
