import { codeOf } from '../../common/errors.js';
import type { Done } from '../../common/done.js';
import { Ask, type Message, NO_BYTES, Op, Status } from '../../p4/wire.js';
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

/** What a session's backend takes, as its answer to OPEN shows. */
export interface Dialect {
  hasEdits: boolean;
  hasTimeOfDay: boolean;
}

interface Write {
  /** Gives the request in the backend's dialect, or why there is none. */
  build(dialect: Dialect): Request | Error;
  patience: Patience;
  ifRepeated: IfRepeated;
}

interface Session extends Dialect {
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
  /** While an OPEN is under way. */
  private awaitingOpen?: ((failure: Error | undefined) => void)[];
  private lastId: number;

  constructor(private readonly window: RetryWindow) {
    this.lastId = window.options.firstId & ~1;
  }

  /** @param lastSentAt When it last went to a backend that then had no session for it. */
  write(write: Write, done: Done<Message>, lastSentAt = Infinity, wasInDoubt = false): void {
    const { patience, ifRepeated } = write;
    this.open(patience, (session) => {
      if (session instanceof Error) return done(session);
      const mayBeApplied = wasInDoubt || lastSentAt <= session.rememberedFrom;
      if (mayBeApplied && ifRepeated === 'fail') return done(this.doubt());
      const request = write.build(session);
      if (request instanceof Error) return done(request);
      const sentAt = this.window.options.now();
      // A new id each time, or a late acknowledgement from an old session could finish the write
      // while this copy is still on its way to be applied.
      const guard = this.guardOf(request, patience, session);
      const onReply: Done<Message> = (reply) => {
        session.unsettled.delete(guard.id);
        if (reply instanceof Error) return done(reply);
        if (reply.status === Status.NoSession) {
          if (this.session === session) this.session = undefined;
          return this.write(write, done, sentAt, mayBeApplied);
        }
        const isSure = !mayBeApplied || reply.status === Status.Ok;
        // A refusal says that this copy was not applied, and nothing of the one before.
        const isTrusted = ifRepeated === 'trust' && reply.status !== Status.Overloaded;
        done(isSure || isTrusted ? reply : this.doubt());
      };
      session.unsettled.add(guard.id);
      this.window.send(request, patience, onReply, guard);
    });
  }

  dialect(patience: Patience, done: Done<Dialect>): void {
    this.open(patience, done);
  }

  private guardOf(request: Request, { deadline, signal }: Patience, session: Session): WriteGuard {
    const { clock, unsettled } = session;
    const lifetime = (now: number): number =>
      signal ? Math.min(deadline, now + ABORT_MS) : deadline;
    const guard: WriteGuard = {
      id: (this.lastId = (this.lastId + 2) | 0),
      liveUntil: 0,
      setDeadline(now) {
        guard.liveUntil = lifetime(now);
        request.session = session.id;
        request.settled = (unsettled.values().next().value as number) >>> 0;
        request.stamp = clock.deadlineFor(guard.liveUntil, now);
      },
      judge: ({ status, stamp: deadline, generation: backendTime }) => {
        const now = this.window.options.now();
        if (status !== Status.NoSession && backendTime !== 0) clock.hear(backendTime, now);
        if (status !== Status.Late) return 'final';
        // Our idea of the backend's clock had fallen behind, unless this answers an older copy.
        const hasTime = precedes(backendTime, clock.deadlineFor(lifetime(now), now));
        return deadline === request.stamp && hasTime ? 'resend' : 'wait';
      },
    };
    return guard;
  }

  private open(patience: Patience, done: Done<Session>): void {
    const { window, session, awaitingOpen } = this;
    if (session) return done(session);
    if (window.isDown || window.hasRunOut(patience)) return done(window.silence(patience, true));
    const goOn = (failure: Error | undefined): void =>
      failure ? done(failure) : this.open(patience, done);
    if (awaitingOpen) return void awaitingOpen.push(goOn);
    const waiting = (this.awaitingOpen = [goOn]);
    const { options } = window;
    const deadline = Math.min(patience.deadline, options.now() + OPEN_MS + 2 * options.retryMs);
    window.send({ op: Op.Open, key: NO_BYTES, asks: Ask.Time }, { deadline }, (reply) => {
      this.awaitingOpen = undefined;
      const failure = this.adopt(reply);
      for (const resume of waiting) resume(failure);
    });
  }

  /** Returns an error that trying again would not mend. */
  private adopt(reply: Message | Error): Error | undefined {
    const { options } = this.window;
    if (reply instanceof Error) return codeOf(reply) === 'timeout' ? undefined : reply;
    if (reply.status !== Status.Ok || reply.value.length !== 8)
      return new CacheError('refused', `the backend at ${options.peer} gives no session`);
    const clock = new BackendClock();
    const { generation: backendTime, stamp: rememberedMs } = reply;
    clock.hear(backendTime, options.now());
    this.session = {
      id: reply.value.readBigUInt64BE(),
      clock,
      hasEdits: clock.isKnown,
      hasTimeOfDay: reply.cas !== 0n,
      rememberedFrom: clock.before(rememberedMs),
      unsettled: new Set(),
    };
    return undefined;
  }

  private doubt(): CacheError {
    return new CacheError(
      'in-doubt',
      `the backend at ${this.window.options.peer} restarted, so the write may or may not have been applied; read the key`,
    );
  }
}
