import { type Done, settle } from '../../common/done.js';
import { KeyQueue } from '../../common/key-queue.js';
import { Ask, MAX_BODY_BYTES, type Message, NO_BYTES, Status } from '../../p4/wire.js';
import { type Applied, applyEdit } from '../wire/apply-edit.js';
import { precedes, wireTime } from '../wire/backend-clock.js';
import { type Edit, encodeNotes, NOTES_BYTES, onOurClock } from '../wire/edit.js';
import { encodeItem, type Item, MAX_VALUE_BYTES } from '../wire/item.js';
import { type Call, type Outcome, refusal } from '../wire/outcome.js';
import { Clearer } from './clearer.js';
import type { Parts } from './parts.js';
import { Refills } from './refills.js';
import { type Session, Sessions } from './sessions.js';
import { failure } from './store-queue.js';

const LATE: Outcome = { status: Status.Late };

interface Write {
  /** The latest of its copies', on the backend's clock. 0 is none. */
  deadline: number;
  /** The copy to answer, until there is an outcome. */
  call?: Call;
  outcome?: Outcome;
}

/** Carries out each write once, one at a time for each key, and none past its deadline. */
export class Writer {
  readonly sessions: Sessions<Write>;
  private readonly queue = new KeyQueue<Outcome>();
  private readonly clearer: Clearer;
  private readonly refills: Refills;

  /** @param onWritten Hears of a write's end, with its Latin-1 key, before its client does. */
  constructor(
    private readonly parts: Parts,
    private readonly onWritten: (name?: string) => void,
  ) {
    this.sessions = new Sessions(parts.now);
    this.refills = new Refills(parts);
    const clear = async (): Promise<void> => parts.store.clear?.().finally(() => onWritten());
    this.clearer = new Clearer(clear, this.queue, parts.copies);
  }

  isWriting(name: string): boolean {
    return this.queue.isBusy(name);
  }

  /** @param refused It is kept as the outcome, or a late copy could be applied after its sender had moved on. */
  write(call: Call, edit: Edit, refused?: Outcome): void {
    const { id, settled, stamp: deadline } = call.request;
    const session = this.sessions.find(call.request.session);
    if (!session) return call.reply({ status: Status.NoSession });
    const fresh: Write = { deadline, call: refused ? undefined : call, outcome: refused };
    const write = session.once(id, settled, fresh);
    if (write === fresh && !refused) return this.begin(write, call.request, edit, session);
    if (!write?.call || precedes(deadline, write.deadline)) return call.reply(write?.outcome);
    write.call.reply();
    [write.call, write.deadline] = [call, deadline];
  }

  close(): void {
    this.clearer.close();
  }

  private begin(write: Write, request: Message, edit: Edit, session: Session<Write>): void {
    const { storeQueue, now } = this.parts;
    const name = request.key.toString('latin1');
    const isLate = (): boolean =>
      write.deadline !== 0 && !precedes(wireTime(now()), write.deadline);
    const finish: Done<Outcome> = (ending) => {
      const { call } = write;
      write.outcome = ending instanceof Error ? failure(ending) : ending;
      write.call = undefined;
      // Its sender may have given up and written again, or may yet send a copy with more time.
      if (ending === LATE) session.forget(request.id);
      call?.reply(write.outcome);
    };
    const clear = (done: Done<Outcome>): void =>
      isLate() ? done(LATE) : settle(this.clearer.clear(onOurClock(edit).expiresAt), done);
    if (edit.verb === 'clear') return this.queue.runAlone(clear, finish);
    const work = (done: Done<Outcome>): void =>
      storeQueue.add({
        refuse: done,
        start: (leave) => {
          const end = (outcome: Outcome | Error, bytes = 0): void => {
            this.onWritten(name);
            done(outcome);
            leave(bytes);
          };
          if (isLate()) end(LATE);
          else this.apply(request, onOurClock(edit), end);
        },
      });
    this.queue.run(name, 'write', work, finish);
  }

  private apply(
    request: Message,
    given: Edit,
    end: (outcome: Outcome | Error, bytes?: number) => void,
  ): void {
    const { store, held, casNumbers, onServed } = this.parts;
    const { key } = request;
    onServed?.(key);
    const data =
      given.upload === undefined ? given.data : held.takeUpload(given.upload, given.data);
    if (given.upload !== undefined && !data) return end({ status: Status.Lost });
    if (data && data.length > MAX_VALUE_BYTES) return end(refusal(Status.TooLarge, 'over 1 MiB'));
    const edit = data === given.data ? given : { ...given, data };
    let old: Item | undefined;
    let wanted: Applied | undefined;
    const casOf = (item: Item): bigint => casNumbers.numberFor(key, item);
    const decide = (found: Item | undefined): Applied =>
      (wanted = applyEdit(edit, (old = found), casOf));
    const refilling = this.refills.begin(request, edit);
    store.edit(key, edit, decide, (applied) => {
      // A write that fails may have been made all the same.
      if (!wanted || (wanted.item && !wanted.keepsCas)) casNumbers.countWrite(key);
      const hasFailed = applied instanceof Error;
      const finish = (refill?: Outcome): void =>
        hasFailed
          ? end(applied, data?.length)
          : end(refill ?? this.outcomeOf(request, edit, applied, old), applied.item?.value.length);
      if (refilling) refilling(hasFailed ? undefined : { ...applied, old }, finish);
      else finish();
    });
  }

  private outcomeOf({ key, asks }: Message, edit: Edit, applied: Applied, old?: Item): Outcome {
    const { held, casNumbers } = this.parts;
    const { status, item, hasWon = false } = applied;
    if (!item) return { status };
    const { flags, expiresAt, recache } = item;
    const stored = encodeItem(
      edit.wantsValue ? item : { value: NO_BYTES, flags, expiresAt, recache },
    );
    const fits = NOTES_BYTES + stored.length <= MAX_BODY_BYTES;
    const reply: Outcome = fits ? { status, value: stored } : held.offer(stored, item);
    if (!reply.value || reply.status !== Status.Ok) return reply;
    const notes = encodeNotes({ hasWon, wasCreated: !old, earlierExpiry: old?.expiresAt ?? 0 });
    const value = reply.value.length > 0 ? Buffer.concat([notes, reply.value]) : notes;
    const cas = asks & Ask.Cas ? casNumbers.numberFor(key, item) : 0n;
    return { status, value, flags: reply.flags, cas };
  }
}
