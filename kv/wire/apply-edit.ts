import { NO_BYTES, Status } from '../../p4/wire.js';
import { type Edit, isNotice, type Notice, type Verb } from './edit.js';
import { type Item, Recache, MAX_VALUE_BYTES } from './item.js';

/** What each edit does to an item. The rules are memcached's. */

export interface Applied {
  status: number;
  /** The item afterwards: the same object if it is unchanged, and null if it is deleted. */
  item?: Item | null;
  /** Only its expiry or its claim has changed. */
  keepsCas?: boolean;
  hasWon?: boolean;
}

/** @param isCurrent The edit names no CAS number, or the item's. */
type Rule = (edit: Edit, old: Item, isCurrent: boolean) => Applied;

const MAX_COUNTER = 2n ** 64n - 1n;
const MAX_COUNTER_TEXT = 2 ** 10;

/** As memcached reads one: up to a space, by C's strtoull, and then with a guess at whether it was negative. */
export function parseCounter(text: string): bigint | undefined {
  const [, sign, digits] = /^[ \t-\r]*([+-]?)(\d+)(?:[ \t-\r\0]|$)/.exec(text) ?? ['', '', ''];
  if (!digits || BigInt(digits) > MAX_COUNTER) return undefined;
  const number = BigInt(sign + digits) & MAX_COUNTER;
  return number > MAX_COUNTER / 2n && /^[^\0]*-/.test(text) ? undefined : number;
}

function done(item: Item | null): Applied {
  return { status: Status.Ok, item };
}

function given({ data = NO_BYTES, flags = 0, expiresAt = 0 }: Edit): Item {
  return { value: data, flags, expiresAt };
}

function ifCurrent(rule: (edit: Edit, old: Item) => Applied): Rule {
  return (edit, old, isCurrent) => (isCurrent ? rule(edit, old) : { status: Status.Changed });
}

const overwrite: Rule = (edit, { expiresAt, recache = 0 }, isCurrent) => {
  if (isCurrent) return done(given(edit));
  if (!edit.orStale) return { status: Status.Changed };
  return done({ ...given(edit), expiresAt, recache: recache | Recache.Stale });
};

const extend = ifCurrent(({ verb, data = NO_BYTES }, old) => {
  if (old.value.length + data.length > MAX_VALUE_BYTES) return { status: Status.NotStored };
  const value = Buffer.concat(verb === 'append' ? [old.value, data] : [data, old.value]);
  return done({ ...old, value, recache: 0 });
});

const count: Rule = ({ verb, delta = 1n, expiresAt }, old, isCurrent) => {
  if (!isCurrent && old.value.length > 0) return { status: Status.Changed };
  const before = parseCounter(old.value.toString('latin1', 0, MAX_COUNTER_TEXT));
  if (before === undefined) return { status: Status.NotANumber };
  const lowered = before > delta ? before - delta : 0n;
  const digits = String(verb === 'increment' ? (before + delta) & MAX_COUNTER : lowered);
  // memcached rewrites a number in place if it fits, and fills the rest with spaces.
  const value = Buffer.from(digits.padEnd(old.value.length));
  const recache = value.length > old.value.length ? 0 : old.recache;
  return done({ ...old, value, recache, expiresAt: expiresAt ?? old.expiresAt });
};

function touched(old: Item, expiresAt = old.expiresAt, recache = old.recache): Applied {
  const isSame = expiresAt === old.expiresAt && recache === old.recache;
  return { ...done(isSame ? old : { ...old, expiresAt, recache }), keepsCas: true };
}

/** Whether the next client to claim the item would be told to refresh it. */
export function wantsRefresh({ recache = 0, expiresAt }: Item, refreshBefore = 0): boolean {
  const isDue = (recache & Recache.Stale) !== 0 || (expiresAt !== 0 && expiresAt < refreshBefore);
  return isDue && !(recache & Recache.Claimed);
}

const WHEN_PRESENT: Record<Exclude<Verb, 'clear' | Notice>, Rule> = {
  set: overwrite,
  replace: overwrite,
  add: () => ({ status: Status.NotStored }),
  append: extend,
  prepend: extend,
  increment: count,
  decrement: count,
  delete: ifCurrent(() => done(null)),
  touch: ({ expiresAt }, old) => touched(old, expiresAt),
  claim({ expiresAt, refreshBefore }, old) {
    const hasWon = wantsRefresh(old, refreshBefore);
    const recache = hasWon ? (old.recache ?? 0) | Recache.Claimed : old.recache;
    return { ...touched(old, expiresAt, recache), hasWon };
  },
  outdate: ifCurrent(({ expiresAt }, old) =>
    done({ ...old, expiresAt: expiresAt ?? old.expiresAt, recache: Recache.Stale }),
  ),
  empty: ifCurrent((edit) => done({ ...given(edit), recache: edit.orStale ? Recache.Stale : 0 })),
};

function whenAbsent(edit: Edit): Applied {
  const { verb, cas, createUntil: expiresAt, initial = 0n } = edit;
  if (verb === 'add' || (verb === 'set' && cas === undefined)) return done(given(edit));
  if (edit.orCreate) return done(given({ ...edit, expiresAt }));
  if (verb === 'append' || verb === 'prepend' || (verb === 'replace' && cas === undefined))
    return { status: Status.NotStored };
  // Even so it is deleted, to stop an older write that is still on its way to the store.
  if (verb === 'delete') return { status: Status.NotFound, item: null };
  if (expiresAt === undefined) return { status: Status.NotFound };
  if (verb !== 'claim') return done({ value: Buffer.from(String(initial)), flags: 0, expiresAt });
  return {
    ...done({ value: NO_BYTES, flags: 0, expiresAt, recache: Recache.Claimed }),
    hasWon: true,
  };
}

export function applyEdit(
  edit: Edit,
  old: Item | undefined,
  casOf: (item: Item) => bigint,
): Applied {
  if (edit.verb === 'clear' || isNotice(edit.verb)) return { status: Status.BadRequest };
  if (!old) return whenAbsent(edit);
  return WHEN_PRESENT[edit.verb](edit, old, edit.cas === undefined || edit.cas === casOf(old));
}
