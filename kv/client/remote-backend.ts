import {
  Ask,
  bodyBytes,
  CAS_BYTES,
  digestOf,
  Flag,
  MAX_BODY_BYTES,
  type Message,
  NO_BYTES,
  Op,
  Status,
} from '../../p4/wire.js';
import type { Connection } from './connection.js';
import {
  decodeNotes,
  type Edit,
  type EditNotes,
  encodeEdit,
  MAX_EDIT_HEAD_BYTES,
  NOTES_BYTES,
  type Verb,
} from '../wire/edit.js';
import { CacheError, checkReply } from './errors.js';
import type { Request, Signal } from './exchange.js';
import { decodeItem, encodeItem, hasExpired, type Item } from '../wire/item.js';
import { KeyQueue } from '../../common/key-queue.js';
import { Transfers } from './transfers.js';

export interface Wishes {
  signal?: Signal;
  wantsCas?: boolean;
}

/** What a read or an edit came to. */
export interface Answer {
  status: number;
  item?: Item & { marks: number };
  /** 0 if it was not asked for. */
  cas: bigint;
  fromSwitch: boolean;
  notes?: EditNotes;
  /** In place of the item, if that is large: the caller chooses when to make room for it. */
  download?: () => Promise<Answer>;
}

/** How often to start again when a backend has lost or changed the parts of a value. */
const ATTEMPTS = 5;
const PLAIN_FLAGS: Partial<Record<Verb, number>> = {
  set: 0,
  add: Flag.IfAbsent,
  replace: Flag.IfPresent,
};
const ADDS_UP: readonly Verb[] = ['append', 'prepend', 'increment', 'decrement'];

function ifRepeated({ verb, cas }: Edit): Request['ifRepeated'] {
  if (cas !== undefined || ADDS_UP.includes(verb)) return 'fail';
  return ['add', 'replace', 'delete'].includes(verb) ? 'distrust' : undefined;
}

/** The form that any backend takes, if the edit has one. */
function plainRequest(key: Buffer, edit: Edit): Request | undefined {
  const { verb, cas, data: value = NO_BYTES, flags = 0, expiresAt = 0 } = edit;
  if (cas !== undefined) return undefined;
  if (verb === 'delete') return { op: Op.Delete, key, digest: digestOf(key) };
  if (PLAIN_FLAGS[verb] === undefined || value.length > MAX_BODY_BYTES) return undefined;
  const item = encodeItem({ value, flags, expiresAt });
  if (bodyBytes(key, item) > MAX_BODY_BYTES) return undefined;
  // A digest takes 16 bytes of the room.
  const digest = key.length + item.length <= MAX_BODY_BYTES ? digestOf(key) : undefined;
  return { op: Op.Set, key, digest, value: item, flags: PLAIN_FLAGS[verb] };
}

function unsteady(): CacheError {
  return new CacheError('store', 'the backend keeps losing the parts of a large value; try again');
}

/** One backend, as a client sees it: reads and edits of any size, with each key's writes in order. */
export class RemoteBackend {
  private readonly turns = new KeyQueue();
  private readonly transfers = new Transfers((request) =>
    this.connection.request(request).then(checkReply),
  );

  constructor(readonly connection: Connection) {}

  async read(key: Buffer, { signal, wantsCas }: Wishes, attempt = 1): Promise<Answer> {
    const asks = Ask.Parts | (wantsCas ? Ask.Cas : 0);
    const request = { op: Op.Get, key, digest: digestOf(key), asks, signal };
    let reply = checkReply(await this.connection.request(request));
    // The key may have been given a longer life behind the switch's back.
    const isOutdated = reply.flags & Flag.FromSwitch && hasExpired(decodeItem(reply.value));
    if (isOutdated || (wantsCas && reply.status === Status.Ok && reply.cas === 0n)) {
      const refill = isOutdated || reply.spare >= CAS_BYTES ? Ask.Refill : 0;
      const fetch = { ...request, op: Op.Fetch, asks: asks | refill };
      reply = checkReply(await this.connection.request(fetch));
    }
    const answer = answerIn(reply, reply.value);
    if (reply.flags & Flag.InParts) {
      const again = (): Promise<Answer> => this.read(key, { signal, wantsCas }, attempt + 1);
      return this.inParts(answer, reply.value, request, attempt < ATTEMPTS ? again : undefined);
    }
    // The switch has no clock to judge expiry by, so the reader does.
    if (answer.item && hasExpired(answer.item))
      return { ...answer, status: Status.NotFound, item: undefined };
    return answer;
  }

  edit(key: Buffer, edit: Edit, wishes: Wishes): Promise<Answer> {
    const since = performance.now();
    const work = (): Promise<Answer> => this.editNow(key, edit, wishes, since);
    return edit.verb === 'clear' ? this.turns.runAlone(work) : this.turns.run(key, work);
  }

  private async editNow(key: Buffer, edit: Edit, wishes: Wishes, since: number): Promise<Answer> {
    const { signal, wantsCas } = wishes;
    const plain = wantsCas ? undefined : plainRequest(key, edit);
    const common = { signal, since, ifRepeated: ifRepeated(edit) };
    if (plain) return answerIn(checkReply(await this.connection.request({ ...plain, ...common })));
    const asks = Ask.Edit | Ask.Parts | (wantsCas ? Ask.Cas : 0);
    const request = { op: Op.Set, key, digest: digestOf(key), asks, ...common };
    const reply = await this.sendEdit(request, edit);
    if (reply.value.length < NOTES_BYTES) return answerIn(reply);
    const stored = reply.value.subarray(NOTES_BYTES);
    const answer = { ...answerIn(reply, stored), notes: decodeNotes(reply.value) };
    if (!(reply.flags & Flag.InParts)) return answer;
    return this.inParts(answer, stored, request, () => this.read(key, wishes));
  }

  private async sendEdit(request: Request, edit: Edit): Promise<Message> {
    const { data = NO_BYTES } = edit;
    if (MAX_EDIT_HEAD_BYTES + request.key.length + data.length <= MAX_BODY_BYTES)
      return checkReply(await this.connection.request({ ...request, value: encodeEdit(edit) }));
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(data.length);
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const upload = await this.transfers.upload(data, request.signal);
      const value = encodeEdit({ ...edit, upload, data: length });
      const reply = await this.connection.request({ ...request, value, since: undefined });
      if (reply.status !== Status.NoParts) return checkReply(reply);
    }
    throw unsteady();
  }

  private inParts(
    answer: Answer,
    offer: Buffer,
    request: Request,
    again: (() => Promise<Answer>) | undefined,
  ): Answer {
    const download = async (): Promise<Answer> => {
      const stored = await this.transfers.download(offer, request);
      if (stored) return { ...answer, item: decodeItem(stored) };
      if (!again) throw unsteady();
      return whole(await again());
    };
    return { ...answer, item: undefined, download };
  }
}

function answerIn({ status, flags, cas }: Message, stored?: Buffer): Answer {
  const item = stored && status === Status.Ok ? decodeItem(stored) : undefined;
  return { status, item, cas, fromSwitch: (flags & Flag.FromSwitch) !== 0 };
}

export function whole(answer: Answer): Answer | Promise<Answer> {
  return answer.download?.() ?? answer;
}
