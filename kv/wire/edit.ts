import { sum } from '../../common/arrays.js';
import { NO_BYTES } from '../../p4/wire.js';
import { secondsBetween, shifted } from './time-of-day.js';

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
  /** Leaves the store alone, and only takes the key out of the switch. With no key, it empties the switch. */
  'forget',
  /** Waits until the switch has dropped every key that the store has changed so far. It has no key. */
  'catchUp',
  /** Replaces an item with an empty one. */
  'empty',
] as const;

export type Verb = (typeof VERBS)[number];

/** These are for the switch's sake, and so can be repeated. */
export type Notice = 'forget' | 'catchUp';

export function isNotice(verb: Verb): verb is Notice {
  return verb === 'forget' || verb === 'catchUp';
}

/** Some clients hold a CAS number in a double. */
export const CAS_LIMIT = 2n ** 53n;

/** Times are in Unix seconds, by the sender's clock. */
export interface Edit {
  verb: Verb;
  data?: Buffer;
  flags?: number;
  /** The item's new expiry, where 0 is never. */
  expiresAt?: number;
  /** The edit applies only to the item with this CAS number. */
  cas?: bigint;
  /** With another CAS number, the item is stored all the same, and marked as stale. `empty` always marks it. */
  orStale?: boolean;
  /** An absent item is made, with this expiry. */
  createUntil?: number;
  /** So it is by `append` or `prepend`. An older backend refuses this, and would pass over `createUntil`. */
  orCreate?: boolean;
  /** An item that expires before this wants refreshing. */
  refreshBefore?: number;
  delta?: bigint;
  /** The value of a counter that is made. */
  initial?: bigint;
  wantsValue?: boolean;
  /** The data was uploaded ahead, under this id. */
  upload?: bigint;
  /** The sender's time of day, in milliseconds, by which the backend moves the times to its own. */
  sentAt?: bigint;
}

/** Each is sent only if its bit, in this order, is set in the two bytes after the verb. */
function fieldsOf(edit: Edit): (boolean | number | bigint | undefined)[] {
  const { orStale, wantsValue, flags, expiresAt, createUntil, refreshBefore } = edit;
  const { cas, delta, initial, upload, sentAt, orCreate } = edit;
  return [
    orStale,
    wantsValue,
    flags,
    expiresAt,
    createUntil,
    refreshBefore,
    cas,
    delta,
    initial,
    upload,
    sentAt,
    orCreate,
  ];
}

const FIELD_BYTES = [0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 8, 0];
export const MAX_EDIT_HEAD_BYTES = 3 + sum(FIELD_BYTES);

export function encodeEdit(edit: Edit): Buffer {
  const { data = NO_BYTES } = edit;
  const bytes = Buffer.allocUnsafe(MAX_EDIT_HEAD_BYTES + data.length);
  let [at, present] = [3, 0];
  const fields = fieldsOf(edit);
  for (let bit = 0; bit < fields.length; bit++) {
    const field = fields[bit];
    if (field !== undefined && field !== false) present |= 1 << bit;
    if (typeof field === 'number') at = bytes.writeUInt32BE(field, at);
    if (typeof field === 'bigint') at = bytes.writeBigUInt64BE(field, at);
  }
  bytes[0] = VERBS.indexOf(edit.verb);
  bytes.writeUInt16BE(present, 1);
  return bytes.subarray(0, at + data.copy(bytes, at));
}

/** Returns undefined for anything malformed. */
export function decodeEdit(bytes: Buffer): Edit | undefined {
  const verb = VERBS.at(bytes[0]);
  const present = (bytes[1] << 8) | bytes[2];
  const length = FIELD_BYTES.reduce((total, size, bit) => total + size * ((present >> bit) & 1), 3);
  if (length > bytes.length || !verb || present >> FIELD_BYTES.length) return undefined;
  let [at, bit] = [3, 0];
  const has = (): boolean => ((present >> bit++) & 1) === 1;
  const word = (): number | undefined => (has() ? bytes.readUInt32BE((at += 4) - 4) : undefined);
  const long = (): bigint | undefined => (has() ? bytes.readBigUInt64BE((at += 8) - 8) : undefined);
  return {
    verb,
    orStale: has(),
    wantsValue: has(),
    flags: word(),
    expiresAt: word(),
    createUntil: word(),
    refreshBefore: word(),
    cas: long(),
    delta: long(),
    initial: long(),
    upload: long(),
    sentAt: long(),
    orCreate: has(),
    data: bytes.subarray(at),
  };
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

export function hasTimes({ expiresAt, createUntil, refreshBefore }: Edit): boolean {
  return !!(expiresAt || createUntil || refreshBefore);
}

/** The same edit by this machine's clock, so that each of its times is as far off as its sender meant. */
export function onOurClock(edit: Edit): Edit {
  const seconds = edit.sentAt === undefined ? 0 : secondsBetween(Number(edit.sentAt), Date.now());
  if (seconds === 0) return edit;
  const [expiresAt, createUntil, refreshBefore] = [
    edit.expiresAt,
    edit.createUntil,
    edit.refreshBefore,
  ].map((time) => time && shifted(time, seconds));
  return { ...edit, expiresAt, createUntil, refreshBefore };
}

/** It replaces whatever is there, and so need not look. */
export function isBlindSet({ verb, cas }: Edit): boolean {
  return verb === 'set' && cas === undefined;
}
