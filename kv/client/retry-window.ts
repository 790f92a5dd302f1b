import { BriefMap } from '../../common/brief-map.js';
import type { Done } from '../../common/done.js';
import { DrainRate } from '../../common/drain-rate.js';
import { Fifo } from '../../common/fifo.js';
import {
  decodeMessage,
  encodeMessage,
  Flag,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { isSameKey } from '../wire/keys.js';
import type { Signer } from '../wire/signing.js';
import { CacheError } from './errors.js';

export interface WindowOptions {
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
  signer?: Signer;
}

export interface Patience {
  deadline: number;
  /** Once it is aborted, the request is not sent again. */
  signal?: Pick<AbortSignal, 'aborted'>;
}

export type Request = Pick<Message, 'op' | 'key'> & Partial<Message>;

/** What a write's session adds to it. */
export interface WriteGuard {
  /** Even, where those of reads are odd, so that no number of reads moves a session's ids on. */
  id: number;
  /** Until when a copy that is on its way may still be applied. */
  liveUntil: number;
  /** Brings the request's fields up to date for a copy that leaves now. */
  setDeadline(now: number): void;
  judge(reply: Message): 'final' | 'wait' | 'resend';
}

interface Pending {
  request: Request;
  patience: Patience;
  guard: WriteGuard | undefined;
  /** Signed, since V8 holds such a number without a box. */
  id: number;
  /** When it was first sent. */
  sentAt: number;
  /** When its latest copy was. */
  resentAt: number;
  waitMs: number;
  isInWindow: boolean;
  done: Done<Message>;
}

const MAX_RETRY_MS = 500;
/** The most requests in a burst: under the 64 packets that a BMv2 queue holds. */
const WINDOW = 60;
/** The embedded switch has no such queue. */
const BUNDLED_WINDOW = 256;
/** One that has waited this long on a silent backend must not hold up keys that the switch has. */
const WINDOW_MS = 10;
/** Time for the switch to answer a read, and for one retry, while the backend is down. */
const HIT_WAIT_MS = 100;
/** While the line for the window stands, it may hold a second's requests, or this many. */
const LEAST_WAITING = 1024;
/** A request that has spent this much of its time in that line would only be answered too late. */
const MOST_WAIT_SHARE = 0.8;
/** A backend counts as overloaded for this long after it has said so. */
const OVERLOAD_MS = 1000;

const isUrgent = ({ op }: Request): boolean => op === Op.Open || op === Op.Ping;
const closed = (): CacheError => new CacheError('closed', 'the client was closed');

/** Sends requests to one backend until each is answered, a window at a time. It has no socket or clock. */
export class RetryWindow {
  /** How many replies the backend itself has sent. */
  answers = 0;
  /** Until its next reply, new requests do not wait for the backend. */
  isDown = false;
  /** Why the latest datagram that could not be sent was refused. */
  sendProblem?: string;
  private readonly pending = new BriefMap<number, Pending>();
  private inWindow = 0;
  private readonly waiting = new Fifo<Pending>();
  private readonly drain: DrainRate;
  private readId: number;
  /** Of the latest request that the backend itself answered: when it was sent, and answered. */
  private answeredSentAt = 0;
  private answeredAt = -Infinity;
  /** How long the backend took over the latest request that went to its store. */
  private servedInMs = 0;
  private overloadedAt = -Infinity;
  private isProbing = false;
  private isClosed = false;

  constructor(readonly options: WindowOptions) {
    this.readId = options.firstId | 1;
    this.drain = new DrainRate(() => options.now());
  }

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  get isOverloaded(): boolean {
    return this.options.now() - this.overloadedAt < OVERLOAD_MS;
  }

  send(request: Request, patience: Patience, done: Done<Message>, guard?: WriteGuard): void {
    const pending: Pending = {
      request,
      patience,
      guard,
      id: guard ? guard.id : (this.readId = (this.readId + 2) | 0),
      sentAt: 0,
      resentAt: 0,
      waitMs: this.options.retryMs,
      isInWindow: false,
      done,
    };
    const { waiting } = this;
    if (this.isClosed) done(closed());
    else if (isUrgent(request) || (this.hasRoom && waiting.length === 0))
      this.start(pending, this.options.now());
    else if (waiting.length < Math.max(LEAST_WAITING, this.drain.perSecond)) waiting.push(pending);
    else done(this.overload());
  }

  receive(datagram: Buffer): void {
    const reply = decodeMessage(datagram);
    if (!reply) return;
    const pending = this.pending.get(reply.id | 0);
    if (!(reply.flags & Flag.FromSwitch)) this.hear(reply, pending);
    if (!pending || reply.op !== (pending.request.op | REPLY)) return;
    const { key, digest } = pending.request;
    // A backend that cannot parse a request cannot echo its key.
    const wasParsed = reply.status !== Status.BadRequest && reply.status !== Status.BadVersion;
    if (wasParsed && !(reply.digest ? digest?.equals(reply.digest) : isSameKey(reply.key, key)))
      return;
    const verdict = pending.guard?.judge(reply) ?? 'final';
    if (verdict === 'resend') this.transmit(pending, this.options.now());
    if (verdict === 'final') this.finish(pending, reply);
    this.admit();
  }

  /** Call this every few milliseconds while it is busy. */
  onTimer(): void {
    const now = this.options.now();
    // Retries that came sooner than a slow store's answers would only double the traffic.
    const leastWaitMs = Math.min(MAX_RETRY_MS, 1.5 * this.servedInMs);
    let isHeldUp = false;
    for (const pending of this.pending.values()) {
      if (this.pending.get(pending.id) !== pending) continue;
      const { request, patience, guard, sentAt, resentAt, waitMs } = pending;
      // The backend has yet to take in earlier requests, so more would only bury it.
      const isQueued =
        now - this.answeredAt < this.options.retryMs && this.answeredSentAt <= sentAt;
      if (now >= sentAt + WINDOW_MS && !isQueued) this.leaveWindow(pending);
      isHeldUp ||= now >= sentAt + WINDOW_MS && pending.isInWindow;
      const isAbandoned = patience.signal?.aborted === true && now >= (guard?.liveUntil ?? now);
      const isMiss = this.isDown && request.op === Op.Get && now >= sentAt + HIT_WAIT_MS;
      if (isAbandoned || isMiss || now >= patience.deadline)
        this.finish(pending, this.silence(patience, guard !== undefined));
      else if (now >= resentAt + Math.max(waitMs, leastWaitMs) && !isQueued) {
        pending.waitMs = Math.max(waitMs, Math.min(MAX_RETRY_MS, 2 * waitMs));
        this.transmit(pending, now);
      }
    }
    this.admit();
    if (isHeldUp && this.waiting.length > 0) this.probe(now);
  }

  close(): void {
    this.isClosed = true;
    for (const pending of this.pending.values()) this.finish(pending, closed());
    while (this.waiting.length > 0) this.waiting.shift()?.done(closed());
  }

  hasRunOut({ deadline, signal }: Patience, now = this.options.now()): boolean {
    return now >= deadline || signal?.aborted === true;
  }

  silence({ signal }: Patience, isWrite: boolean): CacheError {
    const { peer, timeoutMs } = this.options;
    const when = signal?.aborted ? 'before the request was abandoned' : `in ${timeoutMs} ms`;
    const cause = this.isDown ? `the backend at ${peer} is down` : `no answer from ${peer} ${when}`;
    const doubt = isWrite ? ', so the write may or may not be applied' : '';
    const advice = this.sendProblem
      ? `a datagram could not be sent (${this.sendProblem})`
      : 'check that the cache is running';
    return new CacheError('timeout', `${cause}${doubt}; ${advice}`);
  }

  overload(): CacheError {
    const cause = `the backend at ${this.options.peer} is overloaded, so the request was not sent`;
    return new CacheError('refused', cause);
  }

  private get hasRoom(): boolean {
    return this.inWindow < (this.options.isBundling?.() ? BUNDLED_WINDOW : WINDOW);
  }

  private hear({ status }: Message, pending: Pending | undefined): void {
    this.answers++;
    [this.isDown, this.sendProblem] = [false, undefined];
    if (!pending) return;
    const now = (this.answeredAt = this.options.now());
    this.answeredSentAt = Math.max(this.answeredSentAt, pending.sentAt);
    if (status === Status.Overloaded) this.overloadedAt = now;
    else if (!isUrgent(pending.request)) this.servedInMs = now - pending.sentAt;
  }

  /**
   * A ping travels behind the window's requests but waits for no store. So its answer shows that the
   * backend has taken them in, and those in line can go: to be hits, or to be refused at once.
   */
  private probe(now: number): void {
    if (this.isProbing) return;
    this.isProbing = true;
    const patience = { deadline: now + MAX_RETRY_MS };
    this.send({ op: Op.Ping, key: NO_BYTES }, patience, () => (this.isProbing = false));
  }

  private leaveWindow(pending: Pending): void {
    if (pending.isInWindow) this.inWindow--;
    pending.isInWindow = false;
  }

  private admit(): void {
    const { waiting, options } = this;
    if (waiting.length === 0) return;
    const now = options.now();
    const leastLeftMs = (1 - MOST_WAIT_SHARE) * options.timeoutMs;
    while (this.hasRoom && waiting.length > 0) {
      const pending = waiting.shift() as Pending;
      const isLate =
        this.drain.perSecond < Infinity && pending.patience.deadline - now < leastLeftMs;
      if (isLate) pending.done(this.overload());
      else this.start(pending, now);
      if (!isLate || waiting.length === 0) this.drain.onServed(waiting.length > 0);
    }
  }

  private start(pending: Pending, now: number): void {
    const { request, patience, guard } = pending;
    const isHopeless = this.isDown && request.op !== Op.Get && request.op !== Op.Ping;
    if (isHopeless || this.hasRunOut(patience, now))
      return pending.done(this.silence(patience, guard !== undefined));
    pending.sentAt = now;
    pending.isInWindow = true;
    this.inWindow++;
    this.pending.set(pending.id, pending);
    this.transmit(pending, now);
  }

  private finish(pending: Pending, outcome: Message | CacheError): void {
    this.pending.delete(pending.id);
    this.leaveWindow(pending);
    pending.done(outcome);
  }

  private transmit(pending: Pending, now: number): void {
    if (this.hasRunOut(pending.patience, now)) return;
    pending.resentAt = now;
    pending.guard?.setDeadline(now);
    const { options } = this;
    const datagram = encodeMessage(pending.request, pending.id >>> 0);
    options.send(pending.guard && options.signer ? options.signer.sign(datagram) : datagram);
  }
}
