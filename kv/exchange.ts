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

export type CacheErrorCode = 'timeout' | 'too-large' | 'store' | 'refused' | 'closed';

export class CacheError extends Error {
  override readonly name = 'CacheError';

  constructor(
    readonly code: CacheErrorCode,
    message: string,
  ) {
    super(message);
  }
}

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

interface Pending {
  op: number;
  id: number;
  key: Buffer;
  value: Buffer;
  flags: number;
  retryAt: number;
  waitMs: number;
  giveUpAt: number;
  /** The session that it was last sent under. */
  session?: bigint;
  resolve(reply: Message): void;
  reject(error: CacheError): void;
}

const MAX_RETRY_MS = 500;

/** The client's side of the protocol with one backend, with no socket or clock of its own. */
export class Exchange {
  private readonly pending = new Map<number, Pending>();
  /** In order, so that the first is the settled mark. */
  private readonly writes = new Set<Pending>();
  private nextId: number;
  private session?: bigint;
  private opening = false;

  constructor(private readonly options: ExchangeOptions) {
    this.nextId = options.firstId;
  }

  get busy(): boolean {
    return this.pending.size > 0;
  }

  request(op: number, key: Buffer, value = NO_BYTES, flags = 0): Promise<Message> {
    const { retryMs, timeoutMs } = this.options;
    const now = this.options.now();
    return new Promise((resolve, reject) => {
      const request = {
        op,
        id: 0,
        key,
        value,
        flags,
        waitMs: retryMs,
        retryAt: now + retryMs,
        giveUpAt: now + timeoutMs,
        resolve,
        reject,
      };
      this.enrol(request);
      this.transmit(request);
    });
  }

  receive(datagram: Buffer): void {
    const reply = decodeMessage(datagram);
    const request = reply && this.pending.get(reply.id);
    if (!request || reply.op !== (request.op | REPLY)) return;
    // A backend that cannot parse a request cannot echo its key.
    const wasParsed = reply.status !== Status.BadRequest && reply.status !== Status.BadVersion;
    if (wasParsed && !reply.key.equals(request.key)) return;
    if (reply.status === Status.NoSession) {
      if (request.session === this.session) this.session = undefined;
      return this.transmit(request);
    }
    this.forget(request);
    request.resolve(reply);
  }

  /** Call this every few milliseconds while `busy`. */
  onTimer(): void {
    const { peer, timeoutMs } = this.options;
    const now = this.options.now();
    for (const request of this.pending.values()) {
      if (now >= request.giveUpAt) {
        const doubt = isWrite(request.op) ? ', so the write may or may not be applied' : '';
        this.forget(request);
        request.reject(
          new CacheError(
            'timeout',
            `no answer from ${peer} in ${timeoutMs} ms${doubt}; check that the cache is running`,
          ),
        );
      } else if (now >= request.retryAt) {
        request.waitMs = Math.max(request.waitMs, Math.min(MAX_RETRY_MS, 2 * request.waitMs));
        request.retryAt = now + request.waitMs;
        this.transmit(request);
      }
    }
  }

  close(): void {
    for (const request of this.pending.values()) {
      this.forget(request);
      request.reject(new CacheError('closed', 'the client was closed'));
    }
  }

  private enrol(request: Pending): void {
    request.id = this.nextId;
    this.nextId = (request.id + 1) >>> 0;
    this.pending.set(request.id, request);
    if (isWrite(request.op)) this.writes.add(request);
  }

  private forget(request: Pending): void {
    this.pending.delete(request.id);
    this.writes.delete(request);
  }

  private transmit(request: Pending): void {
    const { op, key, value, flags } = request;
    const { session } = this;
    if (!isWrite(op)) return this.options.send(encodeMessage({ op, id: request.id, key }));
    if (session === undefined) return void this.openSession();
    if (request.session !== undefined && request.session !== session) {
      // Under its old id, a late acknowledgement from the old session could finish the write
      // while this copy is still on its way to be applied.
      this.forget(request);
      this.enrol(request);
    }
    request.session = session;
    const [{ id: settled }] = this.writes;
    this.options.send(encodeMessage({ op, id: request.id, key, value, flags, session, settled }));
  }

  private async openSession(): Promise<void> {
    if (this.opening) return;
    this.opening = true;
    // On failure, the writes that are waiting try again, or time out by themselves.
    const reply = await this.request(Op.Open, NO_BYTES).catch(() => undefined);
    this.opening = false;
    if (reply?.status !== Status.Ok || reply.value.length !== 8) return;
    this.session = reply.value.readBigUInt64BE();
    for (const write of [...this.writes]) this.transmit(write);
  }
}
