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
import { precedes, wireTime } from './backend-clock.js';
import { LiveItems } from './live-items.js';
import { type Membership, MEMBERSHIP_KEY } from './membership.js';
import { type Session, Sessions } from './sessions.js';
import { type Store, StoreFullError } from './store.js';

const MAX_REASON_BYTES = 200;

interface Outcome {
  status: number;
  value?: Buffer;
  flags?: number;
}

interface Write {
  /** The latest of its copies', on the backend's clock. A release 1 client gives none, as 0. */
  deadline: number;
  outcome: Promise<Outcome>;
}

export interface BackendOptions {
  /** Without it, the backend owns every key. */
  membership?: Membership;
  mayCache?: () => boolean;
  /** Hears of each read and write of a key that the backend owns. */
  onServed?: (key: Buffer) => void;
  /** Milliseconds, on a clock that never goes back. */
  now?: () => number;
}

function refusal(status: number, reason: string): Outcome {
  return { status, value: Buffer.from(reason).subarray(0, MAX_REASON_BYTES) };
}

function storeError(error: unknown): Outcome {
  const flags = error instanceof StoreFullError ? Flag.StoreFull : 0;
  return { ...refusal(Status.StoreError, messageOf(error)), flags };
}

/** The server's side of the protocol, with no socket of its own. */
export class Backend {
  private readonly sessions = new Sessions<Write>();
  private readonly items: LiveItems;

  constructor(
    store: Store,
    private readonly options: BackendOptions = {},
  ) {
    this.items = new LiveItems(store);
  }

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
    const { op, id, key, ticket, stamp } = request;
    // Asked before the read: a feed that breaks later brings a flush, which this reply cannot outlive.
    // And a value that is being replaced would stay in the switch if the acknowledgement were lost.
    const mayCache = this.options.mayCache?.() !== false && !this.items.turns.isBusy(key);
    const outcome = await this.answer(request);
    if (!outcome) return undefined;
    return encodeMessage({
      op: op | REPLY,
      id,
      key,
      ticket,
      stamp,
      generation: op === Op.Get ? request.generation : this.clock,
      flags: (outcome.flags ?? 0) | (mayCache ? 0 : Flag.NoCache),
      status: outcome.status,
      value: outcome.value,
    });
  }

  private get clock(): number {
    return wireTime(this.options.now?.() ?? performance.now());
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
    const write = session.once(request.id, request.settled, () => this.begin(request, session));
    if (write && precedes(write.deadline, request.stamp)) write.deadline = request.stamp;
    return write?.outcome;
  }

  private begin(request: Message, session: Session<Write>): Write {
    const inTurn = async (): Promise<Outcome> => {
      // Not before `write` is made and known to its session.
      await Promise.resolve();
      if (write.deadline === 0 || precedes(this.clock, write.deadline)) return this.write(request);
      // Its sender may have given up, and written again.
      session.forget(request.id);
      return { status: Status.Late };
    };
    const outcome = this.items.turns.run(request.key, inTurn).catch(storeError);
    const write: Write = { deadline: request.stamp, outcome };
    return write;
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
    const value = await this.items.read(key);
    if (!value) return { status: Status.NotFound };
    if (bodyBytes(key, value) <= MAX_BODY_BYTES) return { status: Status.Ok, value };
    return refusal(
      Status.TooLarge,
      `the stored value has ${value.length} bytes, more than a datagram holds`,
    );
  }

  private async write({ op, key, value, flags }: Message): Promise<Outcome> {
    this.options.onServed?.(key);
    let status: number = Status.Ok;
    if (op === Op.Delete) {
      await this.items.update(key, (stored) => {
        status = stored ? Status.Ok : Status.NotFound;
        return null;
      });
    } else if (flags & (Flag.IfAbsent | Flag.IfPresent)) {
      await this.items.update(key, (stored) => {
        status = flags & (stored ? Flag.IfAbsent : Flag.IfPresent) ? Status.NotStored : Status.Ok;
        return status === Status.Ok ? value : undefined;
      });
    } else await this.items.write(key, value);
    return { status };
  }
}
