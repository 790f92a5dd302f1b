import { randomBytes } from 'node:crypto';
import { Redialer } from '../../common/redialer.js';
import {
  Ask,
  CAS_BYTES,
  digestOf,
  Flag,
  MAX_BODY_BYTES,
  type Message,
  NO_BYTES,
  Op,
  PADDED_VALUE_BYTES,
  Status,
} from '../../p4/wire.js';
import { PartTransfers, type SendPart } from '../legacy/parts.js';
import { plainWrite } from '../legacy/plain-writes.js';
import {
  decodeNotes,
  type Edit,
  type EditNotes,
  encodeEdit,
  MAX_EDIT_HEAD_BYTES,
  NOTES_BYTES,
  type Verb,
} from '../wire/edit.js';
import { decodeItem, hasExpired, type Item } from '../wire/item.js';
import { decodeOffer, Frame, UPLOAD_ID_BYTES } from '../wire/large-values.js';
import { CacheError, checkReply } from './errors.js';
import type { Patience, Request, RetryWindow } from './retry-window.js';
import { Stream } from './stream.js';
import type { UdpLink } from './udp-link.js';
import { type IfRepeated, WriteSession } from './write-session.js';

export interface CallOptions extends Patience {
  wantsCas?: boolean;
}

/** What a read or an edit came to. */
export interface Answer {
  status: number;
  item?: Item & { recache: number };
  /** 0 if it was not asked for. */
  cas: bigint;
  fromSwitch: boolean;
  notes?: EditNotes;
  /** The item lacks its value, which is large: the caller chooses when to make room for it. */
  large?: { bytes: number; download(): Promise<Answer> };
}

/** How often to start again when a backend has lost a large value on its way. */
const ATTEMPTS = 5;
const ADDS_UP: readonly Verb[] = ['append', 'prepend', 'increment', 'decrement'];

function ifRepeated({ verb, cas }: Edit): IfRepeated {
  if (cas !== undefined || ADDS_UP.includes(verb)) return 'fail';
  return verb === 'add' || verb === 'replace' || verb === 'delete' ? 'distrust' : 'trust';
}

function answerIn({ status, flags, cas }: Message, stored?: Buffer, notes?: EditNotes): Answer {
  const item = stored && status === Status.Ok ? decodeItem(stored) : undefined;
  return {
    status,
    item,
    cas,
    fromSwitch: (flags & Flag.FromSwitch) !== 0,
    notes,
    large: undefined,
  };
}

export function whole(answer: Answer): Answer | Promise<Answer> {
  return answer.large?.download() ?? answer;
}

function unsteady(): never {
  throw new CacheError('store', 'the backend keeps losing a large value on its way; try again');
}

/** One backend, as a client sees it: reads and edits of any size. */
export class RemoteBackend {
  readonly window: RetryWindow;
  private readonly session: WriteSession;
  private readonly streams = new Redialer(() => Stream.open(this.link));
  private readonly parts = new PartTransfers();

  constructor(private readonly link: UdpLink) {
    this.window = link.window;
    this.session = new WriteSession(link.window);
  }

  read(key: Buffer, options: CallOptions, attempt = 1): Promise<Answer> {
    const asks = options.wantsCas ? Ask.Large | Ask.Cas : Ask.Large;
    return this.ask({ op: Op.Get, key, digest: digestOf(key), asks }, options, attempt);
  }

  async edit(key: Buffer, edit: Edit, options: CallOptions, attempt = 1): Promise<Answer> {
    const { data = NO_BYTES } = edit;
    const fits = MAX_EDIT_HEAD_BYTES + key.length + data.length <= MAX_BODY_BYTES;
    const asks = Ask.Edit | Ask.Large | (options.wantsCas ? Ask.Cas : 0);
    const isOld = !fits && !(await this.session.takesEdits(options));
    const value = encodeEdit(fits || isOld ? edit : await this.upload(edit, data, options));
    const build = (takesEdits: boolean): Request => {
      if (takesEdits && !isOld) return { op: Op.Set, key, digest: digestOf(key), value, asks };
      const plain = options.wantsCas ? undefined : plainWrite(key, edit);
      if (plain) return { ...plain, key };
      const { peer } = this.window.options;
      throw new CacheError('refused', `the backend at ${peer} is too old; upgrade it`);
    };
    const reply = checkReply(await this.session.write(build, options, ifRepeated(edit)));
    if (reply.status === Status.Lost)
      return attempt < ATTEMPTS ? this.edit(key, edit, options, attempt + 1) : unsteady();
    if (reply.value.length < NOTES_BYTES) return answerIn(reply);
    const stored = reply.value.subarray(NOTES_BYTES);
    const answer = answerIn(reply, stored, decodeNotes(reply.value));
    return reply.flags & Flag.Large ? this.offered(key, answer, stored, options, 1) : answer;
  }

  close(): void {
    this.streams.close();
    this.link.close();
  }

  private ask(request: Request, options: CallOptions, attempt: number): Promise<Answer> {
    return this.window.send(request, options).then((reply) => {
      // A 0.1 backend.
      if (reply.status === Status.BadVersion && request.digest)
        return this.ask({ ...request, digest: undefined }, options, attempt);
      const answer = answerIn(checkReply(reply), reply.value);
      if (reply.flags & Flag.Large)
        return this.offered(request.key, answer, reply.value, options, attempt);
      if (!answer.item || request.op === Op.Fetch) return answer;
      // The switch has no clock. And the key may have been given a longer life behind its back.
      const isOutdated = answer.fromSwitch && hasExpired(answer.item);
      if (!isOutdated && !(options.wantsCas && reply.cas === 0n)) return answer;
      // A slot that holds a long value always has room after it.
      const hasRoom = reply.spare >= CAS_BYTES || reply.value.length > PADDED_VALUE_BYTES;
      const asks = (request.asks ?? 0) | (isOutdated || hasRoom ? Ask.Refill : 0);
      return this.ask({ ...request, op: Op.Fetch, asks }, options, attempt);
    });
  }

  /** Resolves to the edit that commits it, which crosses the switch like any other. */
  private async upload(edit: Edit, data: Buffer, options: CallOptions): Promise<Edit> {
    const id = randomBytes(UPLOAD_ID_BYTES);
    await this.onStream(Frame.Upload, id, data).catch(() =>
      this.parts.upload(id, data, this.partSender(options)),
    );
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(data.length);
    return { ...edit, upload: id.readBigUInt64BE(), data: length };
  }

  private offered(
    key: Buffer,
    answer: Answer,
    bytes: Buffer,
    given: CallOptions,
    attempt: number,
  ): Answer | Promise<Answer> {
    const offer = decodeOffer(bytes);
    const download = async (): Promise<Answer> => {
      // The wait for room was the caller's own.
      const options = { ...given, deadline: performance.now() + this.window.options.timeoutMs };
      const stored = await this.onStream(Frame.Download, offer.tag).catch(() =>
        this.parts.download(key, offer, this.partSender(options)),
      );
      if (stored) return { ...answer, item: decodeItem(stored) };
      return attempt < ATTEMPTS ? whole(await this.read(key, options, attempt + 1)) : unsteady();
    };
    if (!offer.item) return download();
    return { ...answer, item: offer.item, large: { bytes: offer.bytes, download } };
  }

  private async onStream(kind: number, name: Buffer, data?: Buffer): Promise<Buffer | undefined> {
    return (await this.streams.current()).request(kind, name, data);
  }

  private partSender(patience: Patience): SendPart {
    return (request) => this.window.send(request, patience).then(checkReply);
  }
}
