import { bodyBytes, Flag, MAX_BODY_BYTES, type Message, NO_BYTES, Op } from '../../p4/wire.js';
import type { Edit, Verb } from '../wire/edit.js';
import { decodeItem, encodeItem } from '../wire/item.js';

/** 0.1 has no edits and no digests: a SET's value is the item. 0.2 sends the commonest writes so too. */

const FLAGS: Partial<Record<Verb, number>> = {
  set: 0,
  add: Flag.IfAbsent,
  replace: Flag.IfPresent,
};

/** For a 0.1 backend. Undefined if it has no such write. */
export function plainWrite(
  key: Buffer,
  { verb, cas, data = NO_BYTES, flags = 0, expiresAt = 0 }: Edit,
): (Pick<Message, 'op' | 'key'> & Partial<Message>) | undefined {
  if (cas !== undefined) return undefined;
  if (verb === 'delete') return { op: Op.Delete, key };
  const value = encodeItem({ value: data, flags, expiresAt });
  if (FLAGS[verb] === undefined || bodyBytes(key, value) > MAX_BODY_BYTES) return undefined;
  return { op: Op.Set, key, value, flags: FLAGS[verb] };
}

export function editInPlainWrite({ op, flags, value }: Message): Edit | undefined {
  if (op === Op.Delete) return { verb: 'delete' };
  if (flags & Flag.IfAbsent && flags & Flag.IfPresent) return undefined;
  const { value: data, flags: itemFlags, expiresAt } = decodeItem(value);
  const verb = flags & Flag.IfAbsent ? 'add' : flags & Flag.IfPresent ? 'replace' : 'set';
  return { verb, data, flags: itemFlags, expiresAt };
}
