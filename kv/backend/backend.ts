import {
  Ask,
  At,
  bodyBytes,
  decodeMessage,
  digestOf,
  encodeMessage,
  hasHeader,
  isKnownVersion,
  MAX_BODY_BYTES,
  MAX_KEY_LENGTH,
  type Message,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { serveOldClient, type Services } from '../legacy/old-clients.js';
import { MEMBERSHIP_KEY } from '../stores/store.js';
import { wireTime } from '../wire/backend-clock.js';
import { decodeEdit, type Edit } from '../wire/edit.js';
import { type Call, type Outcome, refusal } from '../wire/outcome.js';
import { CasNumbers } from './cas-numbers.js';
import { HeldValues } from './held-values.js';
import type { SwitchCopies } from './invalidator.js';
import type { Membership } from './membership.js';
import type { BackendMetrics } from './metrics.js';
import type { Parts } from './parts.js';
import { Reader } from './reader.js';
import { StoreQueue } from './store-queue.js';
import { Writer } from './writer.js';

/** Past this, requests are dropped. The store's queue refuses long before, unless they crowd on few keys. */
const MAX_IN_PROGRESS = 2 ** 16;

export interface BackendOptions extends Partial<
  Pick<Parts, 'copies' | 'valueBytes' | 'cache' | 'onServed' | 'now'>
> {
  /** Without it, the backend owns every key. */
  membership?: Membership;
  metrics?: BackendMetrics;
  /** Why the store cannot serve. */
  problem?: () => string | undefined;
}

/** The way back to one client. */
export interface Client {
  send(reply: Buffer): void;
}

function encodeReply(request: Message, outcome: Outcome, now: () => number): Buffer {
  const { op, id, key, digest, ticket, asks } = request;
  const { status, value, flags, cas, stamp = request.stamp } = outcome;
  const generation = op === Op.Get ? request.generation : wireTime(now());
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

/** The server's side of the protocol, with no socket of its own. */
export class Backend implements Services {
  readonly held = new HeldValues();
  readonly copies: SwitchCopies | undefined;
  /** How a client opens a stream, if there is a port for that. */
  invitation?: Buffer;
  inProgress = 0;
  private readonly now: () => number;
  private readonly reader: Reader;
  private readonly writer: Writer;

  constructor(
    store: Parts['store'],
    private readonly options: BackendOptions = {},
  ) {
    const now = (this.now = options.now ?? (() => performance.now()));
    const { copies, valueBytes, cache, onServed } = options;
    const parts = {
      ...{ store, copies, valueBytes, cache, onServed, now, held: this.held },
      ...{ storeQueue: new StoreQueue(now), casNumbers: new CasNumbers() },
    };
    this.copies = copies;
    this.reader = new Reader(parts);
    this.writer = new Writer(parts, (name) => this.reader.onWritten(name));
  }

  receive(datagram: Buffer, client: Client): void {
    // Answering a reply could start an endless exchange between two servers.
    if (!hasHeader(datagram) || datagram[At.Op] & REPLY) return;
    const { metrics } = this.options;
    if (this.inProgress === MAX_IN_PROGRESS) return metrics?.onOverload();
    const [op, startedAt] = [datagram[At.Op], performance.now()];
    const request = decodeMessage(datagram);
    if (!request) {
      const status = isKnownVersion(datagram) ? Status.BadRequest : Status.BadVersion;
      client.send(encodeMessage({ op: op | REPLY, id: datagram.readUInt32BE(At.Id), status }));
      return metrics?.onReply(op, { status }, startedAt);
    }
    const reply = (outcome?: Outcome): void => {
      this.inProgress--;
      if (!outcome) return;
      client.send(encodeReply(request, outcome, this.now));
      metrics?.onReply(op, outcome, startedAt);
    };
    this.inProgress++;
    this.serve({ request, client, reply });
  }

  read(call: Call): void {
    const refused = this.check(call.request);
    if (refused) return call.reply(refused);
    const name = call.request.key.toString('latin1');
    this.reader.read(call, name, this.writer.isWriting(name));
  }

  write(call: Call, edit: Edit | undefined = decodeEdit(call.request.value)): void {
    if (!edit) return call.reply(refusal(Status.BadRequest, 'the edit is malformed'));
    const refused = edit.verb === 'clear' ? undefined : this.check(call.request);
    if (refused) call.reply(refused);
    else this.writer.write(call, edit);
  }

  close(): void {
    this.writer.close();
    this.held.close();
  }

  private serve(call: Call): void {
    const { op, asks } = call.request;
    if (serveOldClient(call, this)) return;
    if (op === Op.Get || op === Op.Fetch) return this.read(call);
    if (op === Op.Set) return this.write(call);
    if (op !== Op.Open && op !== Op.Ping)
      return call.reply(refusal(Status.BadRequest, `unknown operation ${op}`));
    const outcome = op === Op.Open ? this.openSession() : this.health();
    call.reply(asks & Ask.Time ? { ...outcome, cas: BigInt(Date.now()) } : outcome);
  }

  private health(): Outcome {
    const problem = this.options.problem?.();
    return problem === undefined
      ? { status: Status.Ok, value: this.invitation }
      : refusal(Status.StoreError, problem);
  }

  private openSession(): Outcome {
    const { sessions } = this.writer;
    const value = Buffer.allocUnsafe(8);
    value.writeBigUInt64BE(sessions.open());
    return { status: Status.Ok, value, stamp: Math.min(2 ** 31, sessions.rememberedMs) >>> 0 };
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
}
