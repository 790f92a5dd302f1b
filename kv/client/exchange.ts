import {
  decodeMessage,
  encodeMessage,
  Flag,
  isWrite,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { BackendClock, precedes } from '../wire/backend-clock.js';
import { CacheError } from './errors.js';
import { IdTable } from './id-table.js';

export interface ExchangeOptions {
  /** Names the other side in errors. */
  peer: string;
  send(datagram: Buffer): void;
  isBundling?(): boolean;
  /** Milliseconds. */
  now(): number;
  /** Random, so that a reply meant for an earlier user of the port matches nothing. */
  firstId: number;
  timeoutMs: number;
  /** The first wait before a request is sent again. It doubles each time, up to MAX_RETRY_MS. */
  retryMs: number;
}

/** Once it is aborted, the request is not sent again. */
export type Signal = Pick<AbortSignal, 'aborted'>;

export interface Request {
  op: number;
  key: Buffer;
  digest?: Buffer;
  value?: Buffer;
  flags?: number;
  asks?: number;
  signal?: Signal;
  /** When its time-out began, if not now. */
  since?: number;
  timeoutMs?: number;
  /**
   * What to do with a write that a backend may have applied before it died. One that depends on the
   * item is sent again but trusted only if it succeeds; one that would add up is not sent again.
   */
  ifRepeated?: 'distrust' | 'fail';
}

interface Pending {
  request: Request;
  /** Signed, since V8 holds such a number without a box. */
  id: number;
  retryAt: number;
  waitMs: number;
  giveUpAt: number;
  /** When it leaves the window; Infinity if it is not in it. */
  windowUntil: number;
  /** The session that a write was last sent under, and when it first was. */
  session?: bigint;
  firstSentAt: number;
  /** Until when a copy that is on its way may still be applied: by our clock, and by the backend's. */
  liveUntil: number;
  deadline: number;
  mayBeApplied: boolean;
  resolve(reply: Message): void;
  reject(error: CacheError): void;
}

/** Time for the switch to answer a read, and for one retry, while the backend is down. */
const HIT_WAIT_MS = 100;
const MAX_RETRY_MS = 500;
/** The lifetime of each copy of a write that can be aborted, and so how long an abort can take. */
const ABORT_MS = 1000;
/** The most requests in a burst: under the 64 packets that a BMv2 queue holds. */
const WINDOW = 60;
/** The embedded switch has no such queue. */
const BUNDLED_WINDOW = 128;
/** One that has waited this long on a silent backend must not hold up keys that the switch has. */
const WINDOW_MS = 10;

/** The client's side of the protocol with one backend, with no socket or clock of its own. */
export class Exchange {
  /** How many replies the backend itself has sent. */
  answers = 0;
  /** Until its next reply, requests do not wait for the backend. */
  isDown = false;
  private readonly pending = new IdTable<Pending>();
  /** In order, so that the first is the settled mark. */
  private readonly writes = new Set<Pending>();
  private inWindow = 0;
  private waiting: Pending[] = [];
  private admitted = 0;
  private readonly clock = new BackendClock();
  private nextId: number;
  private session?: bigint;
  /** A write that was sent after this, by our clock, has met no backend but the session's. */
  private rememberedFrom = Infinity;
  /** The latest request that the backend itself answered, and when. */
  private answeredId = 0;
  private answeredAt = -Infinity;
  private opening = false;
  private takesDigests = true;

  constructor(private readonly options: ExchangeOptions) {
    this.nextId = options.firstId | 0;
  }

  get busy(): boolean {
    return this.pending.size > 0;
  }

  request(request: Request): Promise<Message> {
    return new Promise((resolve, reject) => {
      const now = this.options.now();
      const pending: Pending = {
        request,
        id: 0,
        waitMs: this.options.retryMs,
        retryAt: now,
        giveUpAt: (request.since ?? now) + (request.timeoutMs ?? this.options.timeoutMs),
        windowUntil: Infinity,
        session: undefined,
        firstSentAt: now,
        liveUntil: now,
        deadline: 0,
        mayBeApplied: false,
        resolve,
        reject,
      };
      if (this.isDown && request.op !== Op.Get && request.op !== Op.Ping) reject(this.downError());
      else if (this.hasRoom || request.op === Op.Open || request.op === Op.Ping)
        this.start(pending, now);
      else this.waiting.push(pending);
    });
  }

  receive(datagram: Buffer): void {
    const reply = decodeMessage(datagram);
    if (reply && !(reply.flags & Flag.FromSwitch)) {
      [this.answeredId, this.answeredAt, this.isDown] = [reply.id, this.options.now(), false];
      this.answers++;
    }
    const pending = reply && this.pending.get(reply.id | 0);
    if (!pending || reply.op !== (pending.request.op | REPLY)) return;
    const { op, key, digest } = pending.request;
    if (reply.status === Status.BadVersion && digest) {
      // A release 1 backend. Its long keys are not cached.
      this.takesDigests = false;
      return this.transmit(pending);
    }
    // A backend that cannot parse a request cannot echo its key.
    const wasParsed = reply.status !== Status.BadRequest && reply.status !== Status.BadVersion;
    if (wasParsed && !(reply.digest ? digest?.equals(reply.digest) : reply.key.equals(key))) return;
    if (isWrite(op)) this.onWriteReply(pending, reply);
    else this.finish(pending, reply);
    this.admit();
  }

  /** Call this every few milliseconds while `busy`. */
  onTimer(): void {
    const now = this.options.now();
    for (const pending of this.pending.all()) {
      if (now >= pending.windowUntil && !this.isQueued(pending, now)) this.leaveWindow(pending);
      const isAbandoned = pending.request.signal?.aborted === true && now >= pending.liveUntil;
      if (this.isDown && pending.request.op === Op.Get && now >= pending.firstSentAt + HIT_WAIT_MS)
        this.finish(pending, this.downError());
      else if (isAbandoned || now >= pending.giveUpAt) this.finish(pending, this.silence(pending));
      else if (now >= pending.retryAt && !this.isQueued(pending, now)) {
        pending.waitMs = Math.max(pending.waitMs, Math.min(MAX_RETRY_MS, 2 * pending.waitMs));
        this.transmit(pending, now);
      }
    }
    this.admit();
  }

  close(): void {
    for (const pending of [...this.pending.all(), ...this.waiting.splice(0)])
      this.finish(pending, new CacheError('closed', 'the client was closed'));
  }

  /** The backend is still working through earlier requests, so more copies would only bury it. */
  private isQueued({ id }: Pending, now: number): boolean {
    return now - this.answeredAt < this.options.retryMs && precedes(this.answeredId, id);
  }

  private get hasRoom(): boolean {
    return this.inWindow < (this.options.isBundling?.() ? BUNDLED_WINDOW : WINDOW);
  }

  private leaveWindow(pending: Pending): void {
    if (pending.windowUntil !== Infinity) this.inWindow--;
    pending.windowUntil = Infinity;
  }

  private admit(): void {
    if (this.waiting.length === 0) return;
    const now = this.options.now();
    while (this.hasRoom && this.admitted < this.waiting.length)
      this.start(this.waiting[this.admitted++], now);
    if (2 * this.admitted < this.waiting.length) return;
    this.waiting = this.waiting.slice(this.admitted);
    this.admitted = 0;
  }

  private start(pending: Pending, now: number): void {
    if (pending.request.signal?.aborted === true || now >= pending.giveUpAt)
      return pending.reject(this.silence(pending));
    pending.windowUntil = now + WINDOW_MS;
    this.inWindow++;
    this.enrol(pending);
    this.transmit(pending, now);
  }

  private silence({ request: { op, signal } }: Pending): CacheError {
    const { peer, timeoutMs } = this.options;
    const when = signal?.aborted ? 'before the request was abandoned' : `in ${timeoutMs} ms`;
    const doubt = isWrite(op) ? ', so the write may or may not be applied' : '';
    return new CacheError(
      'timeout',
      `no answer from ${peer} ${when}${doubt}; check that the cache is running`,
    );
  }

  private downError(): CacheError {
    return new CacheError('timeout', `the backend at ${this.options.peer} is down`);
  }

  private doubt(): CacheError {
    return new CacheError(
      'in-doubt',
      `the backend at ${this.options.peer} restarted, so the write may or may not have been applied; read the key`,
    );
  }

  private onWriteReply(write: Pending, reply: Message): void {
    const isCurrent = write.session === this.session;
    if (reply.status === Status.NoSession) {
      if (isCurrent) this.session = undefined;
      return this.transmit(write);
    }
    const now = this.options.now();
    if (isCurrent && reply.generation !== 0) this.clock.hear(reply.generation, now);
    if (reply.status === Status.Late) {
      // Our idea of the backend's clock had fallen behind, unless this answers an older copy.
      const deadline = this.clock.deadlineFor(lifetimeOf(write, now), now);
      if (reply.stamp === write.deadline && precedes(reply.generation, deadline))
        this.transmit(write);
      return;
    }
    const isTrusted = !write.mayBeApplied || !write.request.ifRepeated;
    this.finish(write, isTrusted || reply.status === Status.Ok ? reply : this.doubt());
  }

  private enrol(pending: Pending): void {
    pending.id = this.nextId;
    this.nextId = (pending.id + 1) | 0;
    this.pending.add(pending);
    if (isWrite(pending.request.op)) this.writes.add(pending);
  }

  private forget(pending: Pending): void {
    this.pending.delete(pending);
    if (this.writes.size > 0) this.writes.delete(pending);
  }

  private finish(pending: Pending, outcome: Message | CacheError): void {
    this.forget(pending);
    this.leaveWindow(pending);
    if (outcome instanceof CacheError) pending.reject(outcome);
    else pending.resolve(outcome);
  }

  private transmit(pending: Pending, now = this.options.now()): void {
    const { op, key, value, flags, asks, signal } = pending.request;
    if (signal?.aborted === true || now >= pending.giveUpAt) return;
    pending.retryAt = now + pending.waitMs;
    const digest = this.takesDigests ? pending.request.digest : undefined;
    if (!isWrite(op))
      return this.options.send(
        encodeMessage({ op, id: pending.id >>> 0, key, digest, value, asks }),
      );
    const { session } = this;
    if (session === undefined) return void this.openSession();
    const failure = this.joinSession(pending, session, now);
    if (failure) return this.finish(pending, failure);
    pending.liveUntil = lifetimeOf(pending, now);
    const stamp = (pending.deadline = this.clock.deadlineFor(pending.liveUntil, now));
    const [first] = this.writes;
    const [id, settled] = [pending.id >>> 0, first.id >>> 0];
    this.options.send(
      encodeMessage({ op, id, key, digest, value, flags, asks, session, settled, stamp }),
    );
  }

  private joinSession(write: Pending, session: bigint, now: number): CacheError | undefined {
    if (write.session === session) return undefined;
    // It would store the edit's own bytes as the value.
    if (write.request.asks && !this.clock.isKnown)
      return new CacheError(
        'refused',
        `the backend at ${this.options.peer} is too old; upgrade it`,
      );
    if (write.session !== undefined) {
      write.mayBeApplied ||= write.firstSentAt <= this.rememberedFrom;
      if (write.mayBeApplied && write.request.ifRepeated === 'fail') return this.doubt();
      // Under its old id, a late acknowledgement from the old session could finish the write
      // while this copy is still on its way to be applied.
      this.forget(write);
      this.enrol(write);
    }
    [write.session, write.firstSentAt] = [session, now];
    return undefined;
  }

  private async openSession(): Promise<void> {
    if (this.opening) return;
    this.opening = true;
    // On failure, the writes that are waiting try again, or time out by themselves.
    const reply = await this.request({ op: Op.Open, key: NO_BYTES }).catch(() => undefined);
    this.opening = false;
    if (reply?.status !== Status.Ok || reply.value.length !== 8) return;
    const now = this.options.now();
    this.session = reply.value.readBigUInt64BE();
    this.clock.hear(reply.generation, now);
    this.takesDigests = this.clock.isKnown;
    this.rememberedFrom = this.clock.before(reply.stamp);
    for (const write of [...this.writes]) this.transmit(write);
    this.admit();
  }
}

/** Until when a copy that is sent now may be applied. */
function lifetimeOf({ request, giveUpAt }: Pending, now: number): number {
  return request.signal ? Math.min(giveUpAt, now + ABORT_MS) : giveUpAt;
}
