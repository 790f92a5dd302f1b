import { messageOf } from '../../common/errors.js';
import { KeyQueue } from '../../common/key-queue.js';
import { MAX_KEY_BYTES as KEY_HEAD_BYTES } from '../../p4/hash.js';
import {
  Ask,
  At,
  bodyBytes,
  decodeMessage,
  digestOf,
  encodeMessage,
  Flag,
  hasHeader,
  isKnownVersion,
  isWrite,
  MAX_BODY_BYTES,
  MAX_KEY_LENGTH,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { answerPart } from '../legacy/parts.js';
import { dropLongKey, editInPlainWrite } from '../legacy/plain-writes.js';
import { type Items, MEMBERSHIP_KEY, StoreFullError } from '../stores/store.js';
import { precedes, wireTime } from '../wire/backend-clock.js';
import { decodeEdit, type Edit } from '../wire/edit.js';
import { encodeItem } from '../wire/item.js';
import { type Outcome, refusal } from '../wire/outcome.js';
import { CasNumbers } from './cas-numbers.js';
import { Clearer } from './clearer.js';
import { HeldValues } from './held-values.js';
import type { SwitchCopies } from './invalidator.js';
import type { Membership } from './membership.js';
import { type Session, Sessions } from './sessions.js';
import { Writer } from './writer.js';

interface Write {
  /** The latest of its copies', on the backend's clock. A 0.1 client gives none, as 0. */
  deadline: number;
  outcome: Promise<Outcome>;
}

export interface ServedStore extends Items {
  /** Why it cannot serve. */
  readonly problem?: string;
  clear(): Promise<void>;
}

export interface BackendOptions {
  /** Without it, the backend owns every key. */
  membership?: Membership;
  /** Without it, long keys are not cached and the store cannot be cleared. */
  copies?: SwitchCopies;
  /** The switch is told not to cache a longer value. */
  valueBytes?: number;
  /** Hears of each read and write of a key that the backend owns. */
  onServed?: (key: Buffer) => void;
  /** Milliseconds, on a clock that never goes back. */
  now?: () => number;
}

function storeError(error: unknown): Outcome {
  const flags = error instanceof StoreFullError ? Flag.StoreFull : 0;
  return { ...refusal(Status.StoreError, messageOf(error)), flags };
}

/** The server's side of the protocol, with no socket of its own. */
export class Backend {
  readonly held = new HeldValues();
  /** How a client opens a stream, if there is a port for that. */
  invitation?: Buffer;
  private readonly now: () => number;
  private readonly sessions: Sessions<Write>;
  private readonly casNumbers = new CasNumbers();
  private readonly queue = new KeyQueue();
  private readonly writer: Writer;
  private readonly clearer: Clearer;

  constructor(
    private readonly items: ServedStore,
    private readonly options: BackendOptions = {},
  ) {
    this.now = options.now ?? (() => performance.now());
    this.sessions = new Sessions(this.now);
    this.writer = new Writer(this.items, this.casNumbers, this.held);
    this.clearer = new Clearer(this.items, this.queue, options.copies);
  }

  /** Resolves to the reply, if there is one. */
  async handle(datagram: Buffer): Promise<Buffer | undefined> {
    // Answering a reply could start an endless exchange between two servers.
    if (!hasHeader(datagram) || datagram[At.Op] & REPLY) return undefined;
    const request = decodeMessage(datagram);
    if (!request) {
      const status = isKnownVersion(datagram) ? Status.BadRequest : Status.BadVersion;
      const id = datagram.readUInt32BE(At.Id);
      return encodeMessage({ op: datagram[At.Op] | REPLY, id, status });
    }
    const outcome = await this.answer(request);
    if (!outcome) return undefined;
    const { op, id, key, digest, ticket, asks } = request;
    const { status, value, flags, cas, stamp = request.stamp } = outcome;
    const generation = op === Op.Get ? request.generation : wireTime(this.now());
    return encodeMessage({
      op: op | REPLY,
      id,
      key,
      digest,
      ticket,
      asks,
      stamp,
      generation,
      status,
      value,
      flags,
      cas,
    });
  }

  close(): void {
    this.clearer.close();
    this.held.close();
  }

  private answer(request: Message): Outcome | Promise<Outcome> | undefined {
    const { op } = request;
    if (op === Op.Get || op === Op.Fetch)
      return this.check(request) ?? this.read(request).catch(storeError);
    if (isWrite(op)) return this.writeOnce(request);
    if (op === Op.Open) return this.openSession();
    if (op === Op.Ping) return this.health();
    if (op === Op.PutPart || op === Op.GetPart) return answerPart(request, this.held);
    return refusal(Status.BadRequest, `unknown operation ${op}`);
  }

  private health(): Outcome {
    const { problem } = this.items;
    return problem === undefined
      ? { status: Status.Ok, value: this.invitation }
      : refusal(Status.StoreError, problem);
  }

  private openSession(): Outcome {
    const value = Buffer.allocUnsafe(8);
    value.writeBigUInt64BE(this.sessions.open());
    return { status: Status.Ok, value, stamp: Math.min(2 ** 31, this.sessions.rememberedMs) >>> 0 };
  }

  private check({ key, value, digest }: Message): Outcome | undefined {
    if (key.length === 0) return refusal(Status.BadRequest, 'the key is empty');
    if (key.length > MAX_KEY_LENGTH || bodyBytes(key, value) > MAX_BODY_BYTES)
      return { status: Status.TooLarge };
    // Or the switch would keep this key's value under another's digest.
    if (digest && !digestOf(key)?.equals(digest))
      return refusal(Status.BadRequest, 'the digest is not the key’s');
    if (key.length === MEMBERSHIP_KEY.length && key.equals(MEMBERSHIP_KEY))
      return refusal(Status.BadRequest, 'that key is reserved');
    const { membership } = this.options;
    if (!membership || membership.placement.ownerOf(key) === membership.index) return undefined;
    return refusal(
      Status.WrongBackend,
      `this is backend ${membership.index} of weights ${membership.placement.weights.join()}`,
    );
  }

  private async read({ key, digest, asks, ticket }: Message): Promise<Outcome> {
    const { copies, onServed, valueBytes = Infinity } = this.options;
    onServed?.(key);
    if (asks & Ask.Refill) copies?.onChange(key);
    // Asked before the read: a feed that breaks later brings a flush, which this reply cannot outlive.
    // And a value that is being replaced would stay in the switch if the acknowledgement were lost.
    const mayCache =
      (copies ? !ticket || copies.mayCache(key) : !digest) && !this.queue.isBusy(key);
    const writes = asks & Ask.Cas ? this.casNumbers.writesTo(key) : 0;
    const item = await this.items.read(key);
    if (!item) return { status: Status.NotFound };
    const cas = asks & Ask.Cas ? this.casNumbers.numberFor(key, item, writes) : 0n;
    // A 0.1 client knows no recache state, and could meet one in the switch too.
    const value = encodeItem(asks & Ask.Large ? item : { ...item, recache: 0 });
    const flags = mayCache && !item.recache && item.value.length <= valueBytes ? 0 : Flag.NoCache;
    if (bodyBytes(digest ? NO_BYTES : key, value) <= MAX_BODY_BYTES)
      return { status: Status.Ok, value, flags, cas };
    if (asks & Ask.Large) return { ...this.held.offer(value, item), cas };
    return refusal(
      Status.TooLarge,
      `the stored value has ${value.length} bytes, more than a datagram holds; upgrade the client`,
    );
  }

  private writeOnce(request: Message): Outcome | Promise<Outcome> | undefined {
    const edit =
      request.asks & Ask.Edit && request.op === Op.Set
        ? decodeEdit(request.value)
        : editInPlainWrite(request);
    if (!edit) return refusal(Status.BadRequest, 'the edit is malformed');
    const refused = edit.verb === 'clear' ? undefined : this.check(request);
    if (refused) return refused;
    const session = this.sessions.find(request.session);
    if (!session) return { status: Status.NoSession };
    const write = session.once(request.id, request.settled, () =>
      this.begin(request, edit, session),
    );
    if (write && precedes(write.deadline, request.stamp)) write.deadline = request.stamp;
    return write?.outcome;
  }

  private begin(request: Message, edit: Edit, session: Session<Write>): Write {
    const { key } = request;
    const apply = async (): Promise<Outcome> => {
      // Not before `write` is made and known to its session.
      await Promise.resolve();
      if (write.deadline !== 0 && !precedes(wireTime(this.now()), write.deadline)) {
        // Its sender may have given up, and written again.
        session.forget(request.id);
        return { status: Status.Late };
      }
      if (edit.verb === 'clear') return this.clearer.clear(edit.expiresAt);
      this.options.onServed?.(key);
      return this.writer.write(request, edit);
    };
    const { queue } = this;
    const applied =
      edit.verb === 'clear'
        ? queue.runAlone(apply)
        : queue.run(key.toString('latin1'), 'write', apply);
    let outcome = applied.catch(storeError);
    if (!request.digest && key.length > KEY_HEAD_BYTES)
      outcome = dropLongKey(request, outcome, this.options.copies);
    const write: Write = { deadline: request.stamp, outcome };
    return write;
  }
}
