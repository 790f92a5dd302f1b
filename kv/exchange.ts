import {
  decodeMessage,
  encodeMessage,
  isWrite,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../p4/wire.js';
import { BackendClock, precedes } from './backend-clock.js';
import { CacheError } from './errors.js';

export interface ExchangeOptions {
  /** Names the other side in errors. */
  peer: string;
  send(datagram: Buffer): void;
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
  value?: Buffer;
  flags?: number;
  signal?: Signal;
}

interface Pending {
  request: Request;
  id: number;
  retryAt: number;
  waitMs: number;
  giveUpAt: number;
  /** A write's place among those to its key. Only the first is sent. */
  line?: Set<Pending>;
  /** The session that it was last sent under, and how many of those copies were not refused. */
  session?: bigint;
  copies: number;
  /** Until when a copy that is on its way may still be applied: by our clock, and by the backend's. */
  liveUntil: number;
  deadline: number;
  /** A backend that has since died may have applied it. */
  mayBeApplied: boolean;
  resolve(reply: Message): void;
  reject(error: CacheError): void;
}

const MAX_RETRY_MS = 500;
/** The lifetime of each copy of a write that can be aborted, and so how long an abort can take. */
export const ABORT_MS = 1000;

/** The client's side of the protocol with one backend, with no socket or clock of its own. */
export class Exchange {
  private readonly pending = new Map<number, Pending>();
  /** In order, so that the first is the settled mark. */
  private readonly writes = new Set<Pending>();
  private readonly lines = new Map<string, Set<Pending>>();
  private readonly clock = new BackendClock();
  private nextId: number;
  private session?: bigint;
  private opening = false;

  constructor(private readonly options: ExchangeOptions) {
    this.nextId = options.firstId;
  }

  get busy(): boolean {
    return this.pending.size > 0;
  }

  request(request: Request): Promise<Message> {
    if (request.signal?.aborted === true) return Promise.reject(this.silence(request, true));
    const { retryMs, timeoutMs } = this.options;
    const now = this.options.now();
    return new Promise((resolve, reject) => {
      const pending: Pending = {
        request,
        id: 0,
        waitMs: retryMs,
        retryAt: now + retryMs,
        giveUpAt: now + timeoutMs,
        line: undefined,
        session: undefined,
        copies: 0,
        liveUntil: now,
        deadline: 0,
        mayBeApplied: false,
        resolve,
        reject,
      };
      if (isWrite(request.op)) this.joinLine(pending);
      this.enrol(pending);
      this.transmit(pending);
    });
  }

  receive(datagram: Buffer): void {
    const reply = decodeMessage(datagram);
    const pending = reply && this.pending.get(reply.id);
    if (!pending || reply.op !== (pending.request.op | REPLY)) return;
    // A backend that cannot parse a request cannot echo its key.
    const wasParsed = reply.status !== Status.BadRequest && reply.status !== Status.BadVersion;
    if (wasParsed && !reply.key.equals(pending.request.key)) return;
    if (isWrite(pending.request.op)) return this.onWriteReply(pending, reply);
    this.finish(pending, reply);
  }

  /** Call this every few milliseconds while `busy`. */
  onTimer(): void {
    const now = this.options.now();
    for (const pending of this.pending.values()) {
      const isAbandoned = pending.request.signal?.aborted === true && now >= pending.liveUntil;
      if (isAbandoned || now >= pending.giveUpAt) {
        this.finish(pending, this.silence(pending.request, isAbandoned));
      } else if (now >= pending.retryAt && isFirstInLine(pending)) {
        pending.waitMs = Math.max(pending.waitMs, Math.min(MAX_RETRY_MS, 2 * pending.waitMs));
        this.transmit(pending);
      }
    }
  }

  close(): void {
    for (const pending of this.pending.values())
      pending.reject(new CacheError('closed', 'the client was closed'));
    for (const collection of [this.pending, this.writes, this.lines]) collection.clear();
  }

  private silence({ op }: Request, isAbandoned: boolean): CacheError {
    const { peer, timeoutMs } = this.options;
    const when = isAbandoned ? 'before the request was abandoned' : `in ${timeoutMs} ms`;
    const doubt = isWrite(op) ? ', so the write may or may not be applied' : '';
    return new CacheError(
      'timeout',
      `no answer from ${peer} ${when}${doubt}; check that the cache is running`,
    );
  }

  private onWriteReply(write: Pending, reply: Message): void {
    const isCurrent = write.session === this.session;
    if (reply.status === Status.NoSession) {
      if (isCurrent) this.session = undefined;
      // The backend that refused a write's only copy is the only one that saw it.
      if (write.copies === 1) write.copies = 0;
      return this.transmit(write);
    }
    const now = this.options.now();
    if (isCurrent && reply.generation !== 0) this.clock.hear(reply.generation, now);
    if (reply.status === Status.Late) {
      // Our idea of the backend's clock had fallen behind, unless this answers an older copy.
      const isLatest = reply.stamp === write.deadline;
      if (isLatest && precedes(reply.generation, this.deadlineOf(write, now))) this.transmit(write);
      return;
    }
    const foundNothingToDo = reply.status === Status.NotStored || reply.status === Status.NotFound;
    this.finish(write, write.mayBeApplied && foundNothingToDo ? this.doubt() : reply);
  }

  private doubt(): CacheError {
    return new CacheError(
      'in-doubt',
      `the backend at ${this.options.peer} restarted, so the write may or may not have been applied; read the key`,
    );
  }

  private joinLine(write: Pending): void {
    const name = write.request.key.toString('latin1');
    write.line = (this.lines.get(name) ?? new Set<Pending>()).add(write);
    this.lines.set(name, write.line);
  }

  private enrol(pending: Pending): void {
    pending.id = this.nextId;
    this.nextId = (pending.id + 1) >>> 0;
    this.pending.set(pending.id, pending);
    if (pending.line) this.writes.add(pending);
  }

  private forget(pending: Pending): void {
    this.pending.delete(pending.id);
    this.writes.delete(pending);
  }

  private finish(pending: Pending, outcome: Message | CacheError): void {
    this.forget(pending);
    if (outcome instanceof CacheError) pending.reject(outcome);
    else pending.resolve(outcome);
    const { line } = pending;
    if (!line) return;
    const wasFirst = isFirstInLine(pending);
    line.delete(pending);
    if (line.size === 0) this.lines.delete(pending.request.key.toString('latin1'));
    else if (wasFirst) this.transmit(line.values().next().value as Pending);
  }

  private transmit(pending: Pending): void {
    const { op, key, signal } = pending.request;
    const now = this.options.now();
    if (signal?.aborted === true || now >= pending.giveUpAt || !isFirstInLine(pending)) return;
    pending.retryAt = now + pending.waitMs;
    if (!pending.line) this.options.send(encodeMessage({ op, id: pending.id, key }));
    else if (this.session === undefined) void this.openSession();
    else this.transmitWrite(pending, this.session, now);
  }

  private transmitWrite(write: Pending, session: bigint, now: number): void {
    if (write.session !== undefined && write.session !== session) {
      write.mayBeApplied ||= write.copies > 0;
      write.copies = 0;
      // Under its old id, a late acknowledgement from the old session could finish the write
      // while this copy is still on its way to be applied.
      this.forget(write);
      this.enrol(write);
    }
    write.session = session;
    write.copies++;
    write.liveUntil = lifetimeOf(write, now);
    write.deadline = this.deadlineOf(write, now);
    const { op, key, value, flags } = write.request;
    const [{ id: settled }] = this.writes;
    const { id, deadline: stamp } = write;
    this.options.send(encodeMessage({ op, id, key, value, flags, session, settled, stamp }));
  }

  private deadlineOf(write: Pending, now: number): number {
    return this.clock.deadlineFor(lifetimeOf(write, now), now);
  }

  private async openSession(): Promise<void> {
    if (this.opening) return;
    this.opening = true;
    // On failure, the writes that are waiting try again, or time out by themselves.
    const reply = await this.request({ op: Op.Open, key: NO_BYTES }).catch(() => undefined);
    this.opening = false;
    if (reply?.status !== Status.Ok || reply.value.length !== 8) return;
    this.session = reply.value.readBigUInt64BE();
    this.clock.hear(reply.generation, this.options.now());
    for (const write of [...this.writes]) this.transmit(write);
  }
}

function isFirstInLine(pending: Pending): boolean {
  return !pending.line || pending.line.values().next().value === pending;
}

/** Until when a copy that is sent now may be applied. */
function lifetimeOf({ request, giveUpAt }: Pending, now: number): number {
  return request.signal ? Math.min(giveUpAt, now + ABORT_MS) : giveUpAt;
}
