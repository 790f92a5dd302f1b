import {
  Ask,
  At,
  bodyBytes,
  decodeMessage,
  digestOf,
  encodeMessage,
  hasHeader,
  isKnownVersion,
  isWrite,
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
import { decodeEdit, type Edit, isNotice, type Notice } from '../wire/edit.js';
import { type Call, type Outcome, refusal } from '../wire/outcome.js';
import type { Signer } from '../wire/signing.js';
import { CasNumbers } from './cas-numbers.js';
import { HeldValues } from './held-values.js';
import type { SwitchCopies } from './invalidator.js';
import type { Place } from './mark.js';
import type { BackendMetrics } from './metrics.js';
import type { Parts } from './parts.js';
import { Reader } from './reader.js';
import { StoreQueue } from './store-queue.js';
import { Writer } from './writer.js';

/** Past this, requests are dropped. The store's queue refuses long before, unless they crowd on few keys. */
const MAX_IN_PROGRESS = 2 ** 16;
const UNSIGNED = refusal(
  Status.Unsigned,
  'this backend takes only writes that are signed with its write key',
);
const UNCONFIRMED = refusal(
  Status.StoreError,
  'the switch does not confirm that it has dropped its copies',
);
const NO_FLUSH = refusal(Status.BadRequest, 'this backend runs with --no-flush');

/** Which keys a backend serves. */
export interface Ownership {
  place?: Place;
  /** Why it serves none for now. */
  pause?(now: number): { reason: string; isBrief: boolean } | undefined;
}

interface BackendOptions extends Partial<
  Pick<Parts, 'copies' | 'valueBytes' | 'cache' | 'onServed' | 'now'>
> {
  /** Without it, the backend owns every key. */
  ownership?: Ownership;
  /** With it, only signed writes are carried out. */
  signer?: Signer;
  /** False refuses to empty the store. */
  flush?: boolean;
  metrics?: BackendMetrics;
  /** Why the store cannot serve. */
  problem?: () => string | undefined;
}

/** The way back to one client. */
interface Client {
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
    private readonly store: Parts['store'],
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
    const { metrics, signer, ownership } = this.options;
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
    if (isWrite(op) && signer && !signer.isSigned(datagram, request)) return reply(UNSIGNED);
    // The client's retry will find the pause over.
    if (op !== Op.Ping && op !== Op.Open && ownership?.pause?.(startedAt)?.isBrief) return reply();
    this.serve({ request, client, reply });
  }

  read(call: Call): void {
    const refused = this.check(call.request) ?? this.disown(call.request.key);
    if (refused) return call.reply(refused);
    const name = call.request.key.toString('latin1');
    this.reader.read(call, name, this.writer.isWriting(name));
  }

  write(call: Call, edit: Edit | undefined = decodeEdit(call.request.value)): void {
    if (!edit) return call.reply(refusal(Status.BadRequest, 'the edit is malformed'));
    if (isNotice(edit.verb)) return this.notice(call, edit.verb);
    const isClear = edit.verb === 'clear';
    if (isClear && this.options.flush === false) return call.reply(NO_FLUSH);
    const refused = isClear ? undefined : this.check(call.request);
    if (refused) call.reply(refused);
    else this.writer.write(call, edit, this.disown(isClear ? undefined : call.request.key));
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
    const { ownership } = this.options;
    const pause = ownership?.pause?.(performance.now());
    const problem = pause?.isBrief === false ? pause.reason : this.options.problem?.();
    const membershipTag = ownership?.place?.membership.tag;
    return problem === undefined
      ? { status: Status.Ok, value: this.invitation, stamp: membershipTag }
      : { ...refusal(Status.StoreError, problem), stamp: membershipTag };
  }

  /** A write's request and its acknowledgement each drop its key as they cross the switch. */
  private notice({ request, reply }: Call, verb: Notice): void {
    const { store, copies } = this;
    const hasKey = verb === 'forget' && request.key.length > 0;
    const refused = hasKey ? (this.check(request) ?? this.disown(request.key)) : this.disown();
    if (refused || hasKey || !copies) return reply(refused ?? { status: Status.Ok });
    const confirm = (): void =>
      void copies
        .settled()
        .then((isSettled) => reply(isSettled ? { status: Status.Ok } : UNCONFIRMED));
    if (verb === 'forget') copies.onReset();
    // By way of an immediate, since a feed that breaks asks for a flush only after it has called back.
    if (verb === 'catchUp' && store.catchUp) store.catchUp(undefined, () => setImmediate(confirm));
    else confirm();
  }

  private openSession(): Outcome {
    const { sessions } = this.writer;
    const value = Buffer.allocUnsafe(8);
    value.writeBigUInt64BE(sessions.open());
    const rememberedMs = Math.min(2 ** 31, sessions.rememberedMs) >>> 0;
    return { status: Status.Ok, value, stamp: rememberedMs };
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
    return undefined;
  }

  /** Refuses a key that is not its own for now. With no key, only during a pause. */
  private disown(key?: Buffer): Outcome | undefined {
    const { ownership } = this.options;
    const pause = ownership?.pause?.(performance.now());
    if (pause) return refusal(Status.StoreError, pause.reason);
    if (!key || !ownership?.place) return undefined;
    const { membership, index } = ownership.place;
    if (membership.ownerOf(key) === index) return undefined;
    return refusal(
      Status.WrongBackend,
      `this is ${membership.markOf(index).slice(3).split(' with secret')[0]}`,
    );
  }
}
