import { NO_BYTES } from '../../p4/wire.js';

/** A write that the backend carries out on the item that it has. See "Edits" in docs/protocol.md. */

export const VERBS = [
  'set',
  'add',
  'replace',
  'append',
  'prepend',
  'increment',
  'decrement',
  'delete',
  'touch',
  /** Reads, and settles who is to refresh an item that is absent, stale or about to expire. */
  'claim',
  /** Marks an item as stale. */
  'outdate',
  /** Empties the whole store, at `expiresAt` if that is given. It has no key. */
  'clear',
] as const;

export type Verb = (typeof VERBS)[number];

/** Some clients hold a CAS number in a double. */
export const CAS_LIMIT = 2n ** 53n;

/** Times are in Unix seconds. */
export interface Edit {
  verb: Verb;
  data?: Buffer;
  flags?: number;
  /** The item's new expiry, where 0 is never. */
  expiresAt?: number;
  /** The edit applies only to the item with this CAS number. */
  cas?: bigint;
  /** With another CAS number, the item is stored all the same, and marked as stale. */
  orStale?: boolean;
  /** An absent item is made, with this expiry. */
  createUntil?: number;
  /** An item that expires before this wants refreshing. */
  refreshBefore?: number;
  delta?: bigint;
  /** The value of a counter that is made. */
  initial?: bigint;
  wantsValue?: boolean;
  /** The data was uploaded ahead, under this id. */
  upload?: bigint;
}

/** Each is sent only if its bit, in this order, is set in the two bytes after the verb. */
const SWITCHES = ['orStale', 'wantsValue'] as const;
const WORDS = ['flags', 'expiresAt', 'createUntil', 'refreshBefore'] as const;
const LONGS = ['cas', 'delta', 'initial', 'upload'] as const;
const FIELDS = [...SWITCHES, ...WORDS, ...LONGS];
export const MAX_EDIT_HEAD_BYTES = 3 + 4 * WORDS.length + 8 * LONGS.length;

export function encodeEdit(edit: Edit): Buffer {
  const { data = NO_BYTES } = edit;
  const bytes = Buffer.allocUnsafe(MAX_EDIT_HEAD_BYTES + data.length);
  let [at, present] = [3, 0];
  FIELDS.forEach((name, bit) => {
    const field = edit[name];
    if (field === undefined || field === false) return;
    present |= 1 << bit;
    if (typeof field === 'number') at = bytes.writeUInt32BE(field, at);
    if (typeof field === 'bigint') at = bytes.writeBigUInt64BE(field, at);
  });
  bytes[0] = VERBS.indexOf(edit.verb);
  bytes.writeUInt16BE(present, 1);
  return bytes.subarray(0, at + data.copy(bytes, at));
}

/** Returns undefined for anything malformed. */
export function decodeEdit(bytes: Buffer): Edit | undefined {
  const verb = VERBS.at(bytes[0]);
  if (bytes.length < 3 || !verb || bytes.readUInt16BE(1) >> FIELDS.length) return undefined;
  const has = (name: (typeof FIELDS)[number]): boolean =>
    (bytes.readUInt16BE(1) & (1 << FIELDS.indexOf(name))) !== 0;
  const [words, longs] = [WORDS.filter(has), LONGS.filter(has)];
  const longsAt = 3 + 4 * words.length;
  const dataAt = longsAt + 8 * longs.length;
  if (dataAt > bytes.length) return undefined;
  const edit: Edit = { verb, data: bytes.subarray(dataAt) };
  for (const name of SWITCHES) edit[name] = has(name);
  words.forEach((name, at) => (edit[name] = bytes.readUInt32BE(3 + 4 * at)));
  longs.forEach((name, at) => (edit[name] = bytes.readBigUInt64BE(longsAt + 8 * at)));
  return edit;
}

/** What an edit's reply has before the item. */
export interface EditNotes {
  /** This client is the one to refresh the item. */
  hasWon: boolean;
  wasCreated: boolean;
  earlierExpiry: number;
}

export const NOTES_BYTES = 5;

export function encodeNotes({ hasWon, wasCreated, earlierExpiry }: EditNotes): Buffer {
  const bytes = Buffer.allocUnsafe(NOTES_BYTES);
  bytes[0] = Number(hasWon) | (Number(wasCreated) << 1);
  bytes.writeUInt32BE(earlierExpiry, 1);
  return bytes;
}

export function decodeNotes(bytes: Buffer): EditNotes {
  return {
    hasWon: (bytes[0] & 1) !== 0,
    wasCreated: (bytes[0] & 2) !== 0,
    earlierExpiry: bytes.readUInt32BE(1),
  };
}

/** It replaces whatever is there, and so need not look. */
export function isBlindSet({ verb, cas }: Edit): boolean {
  return verb === 'set' && cas === undefined;
}
