import { Ask, MAX_BODY_BYTES, type Message, NO_BYTES, Status } from '../../p4/wire.js';
import { type Applied, applyEdit } from '../wire/apply-edit.js';
import type { CasNumbers } from './cas-numbers.js';
import { type Edit, encodeNotes, NOTES_BYTES } from '../wire/edit.js';
import { encodeItem, type Item, MAX_VALUE_BYTES } from '../wire/item.js';
import type { HeldValues } from './held-values.js';
import type { Items } from '../stores/store.js';
import { type Outcome, refusal } from '../wire/outcome.js';

/** Carries out an edit. The caller runs one at a time for each key. */
export class Writer {
  constructor(
    private readonly items: Items,
    private readonly casNumbers: CasNumbers,
    private readonly held: HeldValues,
  ) {}

  async write({ key, asks }: Message, given: Edit): Promise<Outcome> {
    const data =
      given.upload === undefined ? given.data : this.held.takeUpload(given.upload, given.data);
    if (given.upload !== undefined && !data) return { status: Status.Lost };
    if (data && data.length > MAX_VALUE_BYTES) return refusal(Status.TooLarge, 'over 1 MiB');
    const [{ status, item, hasWon = false }, old] = await this.apply(
      key,
      data === given.data ? given : { ...given, data },
    );
    if (!item || !(asks & Ask.Edit)) return { status };
    const stored = encodeItem(given.wantsValue ? item : { ...item, value: NO_BYTES });
    const fits = NOTES_BYTES + stored.length <= MAX_BODY_BYTES;
    const reply = fits ? { status, value: stored } : this.held.offer(stored, item);
    if (!reply.value || reply.status !== Status.Ok) return reply;
    const notes = encodeNotes({ hasWon, wasCreated: !old, earlierExpiry: old?.expiresAt ?? 0 });
    const cas = asks & Ask.Cas ? this.casNumbers.numberFor(key, item) : 0n;
    return { ...reply, value: Buffer.concat([notes, reply.value]), cas };
  }

  private async apply(key: Buffer, edit: Edit): Promise<[Applied, old: Item | undefined]> {
    let old: Item | undefined;
    let wanted: Applied | undefined;
    try {
      const casOf = (item: Item): bigint => this.casNumbers.numberFor(key, item);
      const applied = await this.items.edit(
        key,
        edit,
        (found) => (wanted = applyEdit(edit, (old = found), casOf)),
      );
      return [applied, old];
    } finally {
      // A write that fails may have been made all the same.
      if (!wanted || (wanted.item && !wanted.keepsCas)) this.casNumbers.countWrite(key);
    }
  }
}
