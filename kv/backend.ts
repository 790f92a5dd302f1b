import { messageOf } from '../common/errors.js';
import {
  At,
  bodyBytes,
  decodeMessage,
  encodeMessage,
  Flag,
  hasHeader,
  isWrite,
  MAX_BODY_BYTES,
  MAX_KEY_LENGTH,
  type Message,
  Op,
  REPLY,
  Status,
  WIRE_VERSION,
} from '../p4/wire.js';
import { decodeItem, hasExpired } from './item.js';
import { KeyQueue } from './key-queue.js';
import { type Membership, MEMBERSHIP_KEY } from './membership.js';
import { Sessions } from './sessions.js';
import type { Store } from './store.js';

const MAX_REASON_BYTES = 200;

interface Outcome {
  status: number;
  value?: Buffer;
}

export interface BackendOptions {
  /** Without it, the backend owns every key. */
  membership?: Membership;
  mayCache?: () => boolean;
  /** Hears of each read and write of a key that the backend owns. */
  onServed?: (key: Buffer) => void;
}

function refusal(status: number, reason: string): Outcome {
  return { status, value: Buffer.from(reason).subarray(0, MAX_REASON_BYTES) };
}

function storeError(error: unknown): Outcome {
  return refusal(Status.StoreError, messageOf(error));
}

function isLive(stored: Buffer | undefined): boolean {
  return stored !== undefined && !hasExpired(decodeItem(stored));
}

/** The server's side of the protocol, with no socket of its own. */
export class Backend {
  private readonly sessions = new Sessions<Promise<Outcome>>();
  private readonly writes = new KeyQueue();

  constructor(
    private readonly store: Store,
    private readonly options: BackendOptions = {},
  ) {}

  /** Resolves to the reply, if there is one. */
  async handle(datagram: Buffer): Promise<Buffer | undefined> {
    // Answering a reply could start an endless exchange between two servers.
    if (!hasHeader(datagram) || datagram[At.Op] & REPLY) return undefined;
    const request = decodeMessage(datagram);
    if (!request) {
      const status = datagram[At.Version] === WIRE_VERSION ? Status.BadRequest : Status.BadVersion;
      return encodeMessage({
        op: datagram[At.Op] | REPLY,
        id: datagram.readUInt32BE(At.Id),
        status,
      });
    }
    // Asked before the read: a feed that breaks later brings a flush, which this reply cannot outlive.
    const flags = this.options.mayCache?.() === false ? Flag.NoCache : 0;
    const outcome = await this.answer(request);
    if (!outcome) return undefined;
    const { op, id, key, ticket, stamp, generation } = request;
    return encodeMessage({
      op: op | REPLY,
      id,
      key,
      ticket,
      stamp,
      generation,
      flags,
      status: outcome.status,
      value: outcome.value,
    });
  }

  private answer(request: Message): Outcome | Promise<Outcome> | undefined {
    const { op, key } = request;
    if (op === Op.Open) {
      const session = Buffer.allocUnsafe(8);
      session.writeBigUInt64BE(this.sessions.open());
      return { status: Status.Ok, value: session };
    }
    const refused = this.check(request);
    if (refused) return refused;
    if (op === Op.Get) return this.read(key).catch(storeError);
    const session = this.sessions.find(request.session);
    if (!session) return { status: Status.NoSession };
    return session.once(request.id, request.settled, () =>
      this.writes.run(key, () => this.write(request)).catch(storeError),
    );
  }

  private check({ op, key, value }: Message): Outcome | undefined {
    if (op !== Op.Get && !isWrite(op)) return refusal(Status.BadRequest, `unknown operation ${op}`);
    if (key.length === 0) return refusal(Status.BadRequest, 'the key is empty');
    if (key.length > MAX_KEY_LENGTH || bodyBytes(key, value) > MAX_BODY_BYTES)
      return { status: Status.TooLarge };
    if (key.length === MEMBERSHIP_KEY.length && key.equals(MEMBERSHIP_KEY))
      return refusal(Status.BadRequest, 'that key is reserved');
    const { membership } = this.options;
    if (!membership || membership.placement.ownerOf(key) === membership.index) return undefined;
    return refusal(
      Status.WrongBackend,
      `this is backend ${membership.index} of weights ${membership.placement.weights.join()}`,
    );
  }

  private async read(key: Buffer): Promise<Outcome> {
    this.options.onServed?.(key);
    const value = await this.store.get(key);
    if (!value || !isLive(value)) {
      if (value) this.reclaim(key);
      return { status: Status.NotFound };
    }
    if (bodyBytes(key, value) <= MAX_BODY_BYTES) return { status: Status.Ok, value };
    return refusal(
      Status.TooLarge,
      `the stored value has ${value.length} bytes, more than a datagram holds`,
    );
  }

  /** Only to save space, so a failure can pass. */
  private reclaim(key: Buffer): void {
    const deleteIfExpired = async (): Promise<void> => {
      const stored = await this.store.get(key);
      if (stored && !isLive(stored)) await this.store.delete(key);
    };
    this.writes.run(key, deleteIfExpired).catch(() => undefined);
  }

  private async write({ op, key, value, flags }: Message): Promise<Outcome> {
    const { store } = this;
    this.options.onServed?.(key);
    if (op === Op.Delete) {
      const wasLive = isLive(await store.get(key));
      await store.delete(key);
      return { status: wasLive ? Status.Ok : Status.NotFound };
    }
    if (flags & (Flag.IfAbsent | Flag.IfPresent)) {
      const barredBy = isLive(await store.get(key)) ? Flag.IfAbsent : Flag.IfPresent;
      if (flags & barredBy) return { status: Status.NotStored };
    }
    await store.set(key, value, decodeItem(value).expiresAt || undefined);
    return { status: Status.Ok };
  }
}
