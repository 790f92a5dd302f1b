import { type Done, promised } from '../../common/done.js';
import {
  Ask,
  CAS_BYTES,
  digestOf,
  Flag,
  isRefill,
  isWrite,
  MAX_BODY_BYTES,
  type Message,
  NO_BYTES,
  Op,
  PADDED_VALUE_BYTES,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { plainWrite } from '../legacy/plain-writes.js';
import {
  decodeNotes,
  type Edit,
  encodeEdit,
  hasTimes,
  MAX_EDIT_HEAD_BYTES,
  NOTES_BYTES,
  type Verb,
} from '../wire/edit.js';
import { decodeItem, hasExpired, isAbsence } from '../wire/item.js';
import { decodeOffer, type Offer } from '../wire/large-values.js';
import { SIGNATURE_BYTES } from '../wire/signing.js';
import { shifted } from '../wire/time-of-day.js';
import type { Answer, CallOptions } from './answer.js';
import { CacheError, checked } from './errors.js';
import { RemoteClock } from './remote-clock.js';
import type { Request, RetryWindow } from './retry-window.js';
import { Transfers } from './transfers.js';
import type { UdpLink } from './udp-link.js';
import { type Dialect, type IfRepeated, WriteSession } from './write-session.js';

/** How often to start again when a backend has lost a large value on its way. */
const ATTEMPTS = 5;
const ADDS_UP: readonly Verb[] = ['append', 'prepend', 'increment', 'decrement'];

/** A reply, less any large value that it offers. */
interface Reading extends Answer {
  offer?: Offer;
}

function ifRepeated({ verb, cas }: Edit): IfRepeated {
  if (cas !== undefined || ADDS_UP.includes(verb)) return 'fail';
  return verb === 'add' || verb === 'replace' || verb === 'delete' ? 'distrust' : 'trust';
}

function readingIn(reply: Message): Reading {
  const { op, flags, cas, value } = reply;
  const isEdit = isWrite(op ^ REPLY);
  const hasNotes = isEdit && !isRefill(reply);
  const isAbsent = !hasNotes && isAbsence(value);
  const status = isAbsent && !isEdit ? Status.NotFound : reply.status;
  const hasItem = status === Status.Ok && (hasNotes ? value.length >= NOTES_BYTES : !isAbsent);
  const stored = hasItem && hasNotes ? value.subarray(NOTES_BYTES) : value;
  const offer = hasItem && flags & Flag.Large ? decodeOffer(stored) : undefined;
  return {
    status,
    item: offer ? offer.item : hasItem ? decodeItem(stored) : undefined,
    cas,
    fromSwitch: (flags & Flag.FromSwitch) !== 0,
    notes: hasItem && hasNotes ? decodeNotes(value) : undefined,
    large: undefined,
    reply,
    offer,
  };
}

function unsteady(): CacheError {
  return new CacheError('store', 'the backend keeps losing a large value on its way; try again');
}

/** One backend, as a client sees it: reads and edits of any size. */
export class RemoteBackend {
  readonly window: RetryWindow;
  readonly clock: RemoteClock;
  private readonly session: WriteSession;
  private readonly transfers: Transfers;

  constructor(private readonly link: UdpLink) {
    this.window = link.window;
    this.clock = new RemoteClock(link.window);
    this.session = new WriteSession(link.window);
    this.transfers = new Transfers(link);
  }

  read(key: Buffer, options: CallOptions, done: Done<Answer>): void {
    this.get(key, options, (reading) => this.answer(key, reading, options, done));
  }

  edit(key: Buffer, edit: Edit, options: CallOptions, done: Done<Answer>): void {
    const { data = NO_BYTES } = edit;
    const onReply: Done<Message> = (reply) => {
      if (reply instanceof Error) return done(reply);
      const given = readingIn(reply);
      // A refill has the value for the switch's sake.
      if (given.item && !edit.wantsValue) given.item.value = NO_BYTES;
      this.onOurClock(given, (reading) => this.answer(key, reading, options, done));
    };
    const room = MAX_BODY_BYTES - (this.window.options.signer ? SIGNATURE_BYTES : 0);
    if (MAX_EDIT_HEAD_BYTES + key.length + data.length <= room)
      this.write(key, edit, options, onReply);
    else this.transfers.inTurn(data.length, () => this.writeLarge(key, edit, options), onReply);
  }

  close(): void {
    this.transfers.close();
    this.link.close();
  }

  private get(key: Buffer, options: CallOptions, done: Done<Reading>): void {
    const asks = Ask.Large | Ask.Keep | (options.wantsCas ? Ask.Cas : 0);
    this.ask({ op: Op.Get, key, digest: digestOf(key), asks }, options, done);
  }

  private ask(request: Request, options: CallOptions, done: Done<Reading>): void {
    this.window.send(request, options, (given) => {
      if (!(given instanceof Error) && given.status === Status.BadVersion && request.digest)
        return this.ask({ ...request, digest: undefined }, options, done);
      const reply = checked(given);
      if (reply instanceof Error) return done(reply);
      const reading = readingIn(reply);
      // Most replies have no time to move, and need no second look.
      if (!reading.item?.expiresAt && !options.wantsCas) done(reading);
      else this.complete(request, reply, reading, options, done);
    });
  }

  /** Asks the backend itself, if the switch's copy has expired or lacks a CAS number. */
  private complete(
    request: Request,
    reply: Message,
    first: Reading,
    options: CallOptions,
    done: Done<Reading>,
  ): void {
    this.onOurClock(first, (reading) => {
      const { item, offer, fromSwitch } = reading;
      if (!item || offer || request.op === Op.Fetch) return done(reading);
      // The switch has no clock. And the key may have been given a longer life behind its back.
      const isOutdated = fromSwitch && hasExpired(item);
      if (!isOutdated && !(options.wantsCas && reply.cas === 0n)) return done(reading);
      // A slot that holds a long value always has room after it.
      const hasRoom = reply.spare >= CAS_BYTES || reply.value.length > PADDED_VALUE_BYTES;
      const asks = (request.asks ?? 0) | (isOutdated || hasRoom ? Ask.Drop : 0);
      this.ask({ ...request, op: Op.Fetch, asks }, options, done);
    });
  }

  private write(key: Buffer, edit: Edit, options: CallOptions, done: Done<Message>): void {
    const origin = hasTimes(edit) ? options.clockOrigin : undefined;
    const build = ({ hasEdits, hasTimeOfDay }: Dialect): Request | Error => {
      if (!hasEdits) return (!options.wantsCas && plainWrite(key, edit)) || this.tooOld();
      const sentAt = origin && hasTimeOfDay && BigInt(Math.round(origin + performance.now()));
      const value = encodeEdit(sentAt ? { ...edit, sentAt } : edit);
      const asks = Ask.Edit | Ask.Large | Ask.Keep | (options.wantsCas ? Ask.Cas : 0);
      return { op: Op.Set, key, digest: digestOf(key), value, asks };
    };
    const write = { build, patience: options, ifRepeated: ifRepeated(edit) };
    this.session.write(write, (reply) => done(checked(reply)));
  }

  private async writeLarge(key: Buffer, edit: Edit, options: CallOptions): Promise<Message> {
    const { hasEdits } = await promised<Dialect>((done) => this.session.dialect(options, done));
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      if (this.window.hasRunOut(options)) throw this.window.silence(options, true);
      const { data = NO_BYTES } = edit;
      const sent = hasEdits ? await this.transfers.upload(edit, data, options) : edit;
      const reply = await promised<Message>((done) => this.write(key, sent, options, done));
      if (reply.status !== Status.Lost) return reply;
    }
    throw unsteady();
  }

  private tooOld(): CacheError {
    const { peer } = this.window.options;
    return new CacheError('refused', `the backend at ${peer} is too old; upgrade it`);
  }

  private onOurClock(reading: Reading, use: (reading: Reading) => void): void {
    const { item, notes } = reading;
    if (!item?.expiresAt && !notes?.earlierExpiry) return use(reading);
    this.clock.offset((seconds) => {
      if (item) item.expiresAt = shifted(item.expiresAt, seconds);
      if (notes) notes.earlierExpiry = shifted(notes.earlierExpiry, seconds);
      use(reading);
    });
  }

  private answer(
    key: Buffer,
    reading: Reading | Error,
    options: CallOptions,
    done: Done<Answer>,
  ): void {
    if (reading instanceof Error || !reading.offer) return done(reading);
    const { bytes } = reading.offer;
    const download = (loaded: Done<Answer>): void =>
      this.transfers.inTurn(bytes, () => this.download(key, reading, options), loaded);
    if (reading.item) done({ ...reading, large: { bytes, download } });
    else download(done);
  }

  private async download(key: Buffer, first: Reading, given: CallOptions): Promise<Answer> {
    for (let [reading, attempt] = [first, 1]; ; attempt++) {
      if (!reading.offer) return reading;
      // The wait for room was the caller's own.
      const options = { ...given, deadline: performance.now() + this.window.options.timeoutMs };
      const stored = await this.transfers.download(key, reading.offer, options);
      if (stored) {
        const item = decodeItem(stored);
        item.expiresAt = reading.item?.expiresAt ?? item.expiresAt;
        return { ...reading, item };
      }
      if (attempt === ATTEMPTS) throw unsteady();
      reading = await promised<Reading>((done) => this.get(key, options, done));
    }
  }
}
