import { messageOf } from '../common/errors.js';
import {
  At,
  bodyBytes,
  decodeMessage,
  encodeMessage,
  hasHeader,
  isWrite,
  MAX_BODY_BYTES,
  MAX_KEY_LENGTH,
  type Message,
  NO_BYTES,
  Op,
  REPLY,
  Status,
  WIRE_VERSION,
} from '../p4/wire.js';
import { Sessions } from './sessions.js';
import type { Store } from './store.js';

const MAX_REASON_BYTES = 200;

interface Outcome {
  status: number;
  value?: Buffer;
}

function refusal(status: number, reason: string): Outcome {
  return { status, value: Buffer.from(reason).subarray(0, MAX_REASON_BYTES) };
}

function storeError(error: unknown): Outcome {
  return refusal(Status.StoreError, messageOf(error));
}

/** The server's side of the protocol, with no socket of its own. */
export class Backend {
  private readonly sessions = new Sessions<Promise<Outcome>>();

  constructor(private readonly store: Store) {}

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
      status: outcome.status,
      value: outcome.value,
    });
  }

  private answer(request: Message): Outcome | Promise<Outcome> | undefined {
    const { op, key, value } = request;
    if (op === Op.Open) {
      const session = Buffer.allocUnsafe(8);
      session.writeBigUInt64BE(this.sessions.open());
      return { status: Status.Ok, value: session };
    }
    if (op !== Op.Get && !isWrite(op)) return refusal(Status.BadRequest, `unknown operation ${op}`);
    if (key.length === 0) return refusal(Status.BadRequest, 'the key is empty');
    if (key.length > MAX_KEY_LENGTH || bodyBytes(key, value) > MAX_BODY_BYTES)
      return { status: Status.TooLarge };
    if (op === Op.Get) return this.read(key).catch(storeError);
    const session = this.sessions.find(request.session);
    if (!session) return { status: Status.NoSession };
    return session.once(request.id, request.settled, () => this.write(request).catch(storeError));
  }

  private async read(key: Buffer): Promise<Outcome> {
    const value = await this.store.get(key);
    if (value === undefined) return { status: Status.NotFound };
    if (bodyBytes(key, value) <= MAX_BODY_BYTES) return { status: Status.Ok, value };
    return refusal(
      Status.TooLarge,
      `the stored value has ${value.length} bytes, more than a datagram holds`,
    );
  }

  private async write({ op, key, value }: Message): Promise<Outcome> {
    if (op === Op.Delete)
      return { status: (await this.store.delete(key)) ? Status.Ok : Status.NotFound };
    await this.store.set(key, value);
    return { status: Status.Ok, value: NO_BYTES };
  }
}
