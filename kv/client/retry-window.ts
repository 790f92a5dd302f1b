import {
  decodeMessage,
  encodeMessage,
  Flag,
  type Message,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { CacheError } from './errors.js';
import { IdTable } from './id-table.js';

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
  stamp(now: number): void;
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
  retryAt: number;
  waitMs: number;
  isInWindow: boolean;
  resolve(reply: Message): void;
  reject(error: CacheError): void;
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

/** Sends requests to one backend until each is answered, a window at a time. It has no socket or clock. */
export class RetryWindow {
  /** How many replies the backend itself has sent. */
  answers = 0;
  /** Until its next reply, new requests do not wait for the backend. */
  isDown = false;
  private readonly pending = new IdTable<Pending>();
  private inWindow = 0;
  private waiting: Pending[] = [];
  private admitted = 0;
  private readId: number;
  /** Of the latest request that the backend itself answered: when it was sent, and answered. */
  private answeredSentAt = 0;
  private answeredAt = -Infinity;
  private isClosed = false;

  constructor(readonly options: WindowOptions) {
    this.readId = options.firstId | 1;
  }

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  send(request: Request, patience: Patience, guard?: WriteGuard): Promise<Message> {
    return new Promise((resolve, reject) => {
      const pending: Pending = {
        request,
        patience,
        guard,
        id: guard ? guard.id : (this.readId = (this.readId + 2) | 0),
        sentAt: 0,
        retryAt: 0,
        waitMs: this.options.retryMs,
        isInWindow: false,
        resolve,
        reject,
      };
      const isUrgent = request.op === Op.Open || request.op === Op.Ping;
      if (this.isClosed) reject(new CacheError('closed', 'the client was closed'));
      else if (this.hasRoom || isUrgent) this.start(pending, this.options.now());
      else this.waiting.push(pending);
    });
  }

  receive(datagram: Buffer): void {
    const reply = decodeMessage(datagram);
    if (!reply) return;
    const pending = this.pending.get(reply.id | 0);
    if (!(reply.flags & Flag.FromSwitch)) {
      this.answers++;
      this.isDown = false;
      if (pending) [this.answeredSentAt, this.answeredAt] = [pending.sentAt, this.options.now()];
    }
    if (!pending || reply.op !== (pending.request.op | REPLY)) return;
    const { key, digest } = pending.request;
    // A backend that cannot parse a request cannot echo its key.
    const wasParsed = reply.status !== Status.BadRequest && reply.status !== Status.BadVersion;
    if (wasParsed && !(reply.digest ? digest?.equals(reply.digest) : reply.key.equals(key))) return;
    const verdict = pending.guard?.judge(reply) ?? 'final';
    if (verdict === 'resend') this.transmit(pending, this.options.now());
    if (verdict === 'final') this.finish(pending, reply);
    this.admit();
  }

  /** Call this every few milliseconds while it is busy. */
  onTimer(): void {
    const now = this.options.now();
    for (const pending of this.pending.all()) {
      const { request, patience, guard, sentAt } = pending;
      // The backend is still working through earlier requests, so more would only bury it.
      const isQueued =
        now - this.answeredAt < this.options.retryMs && this.answeredSentAt <= sentAt;
      if (now >= sentAt + WINDOW_MS && !isQueued) this.leaveWindow(pending);
      const isAbandoned = patience.signal?.aborted === true && now >= (guard?.liveUntil ?? now);
      const isMiss = this.isDown && request.op === Op.Get && now >= sentAt + HIT_WAIT_MS;
      if (isAbandoned || isMiss || now >= patience.deadline)
        this.finish(pending, this.silence(patience, guard !== undefined));
      else if (now >= pending.retryAt && !isQueued) {
        pending.waitMs = Math.max(pending.waitMs, Math.min(MAX_RETRY_MS, 2 * pending.waitMs));
        this.transmit(pending, now);
      }
    }
    this.admit();
  }

  close(): void {
    this.isClosed = true;
    for (const pending of [...this.pending.all(), ...this.waiting.splice(0)])
      this.finish(pending, new CacheError('closed', 'the client was closed'));
  }

  hasRunOut({ deadline, signal }: Patience, now = this.options.now()): boolean {
    return now >= deadline || signal?.aborted === true;
  }

  silence({ signal }: Patience, isWrite: boolean): CacheError {
    const { peer, timeoutMs } = this.options;
    const when = signal?.aborted ? 'before the request was abandoned' : `in ${timeoutMs} ms`;
    const cause = this.isDown ? `the backend at ${peer} is down` : `no answer from ${peer} ${when}`;
    const doubt = isWrite ? ', so the write may or may not be applied' : '';
    return new CacheError('timeout', `${cause}${doubt}; check that the cache is running`);
  }

  private get hasRoom(): boolean {
    return this.inWindow < (this.options.isBundling?.() ? BUNDLED_WINDOW : WINDOW);
  }

  private leaveWindow(pending: Pending): void {
    if (pending.isInWindow) this.inWindow--;
    pending.isInWindow = false;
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
    const { request, patience, guard } = pending;
    const isHopeless = this.isDown && request.op !== Op.Get && request.op !== Op.Ping;
    if (isHopeless || this.hasRunOut(patience, now))
      return pending.reject(this.silence(patience, guard !== undefined));
    [pending.sentAt, pending.isInWindow] = [now, true];
    this.inWindow++;
    this.pending.add(pending);
    this.transmit(pending, now);
  }

  private finish(pending: Pending, outcome: Message | CacheError): void {
    this.pending.delete(pending);
    this.leaveWindow(pending);
    if (outcome instanceof CacheError) pending.reject(outcome);
    else pending.resolve(outcome);
  }

  private transmit(pending: Pending, now: number): void {
    if (this.hasRunOut(pending.patience, now)) return;
    pending.retryAt = now + pending.waitMs;
    pending.guard?.stamp(now);
    this.options.send(encodeMessage(pending.request, pending.id >>> 0));
  }
}
