import { NO_BYTES } from '../../../p4/wire.js';
import type { Applied } from '../../wire/apply-edit.js';
import { type Edit, isBlindSet } from '../../wire/edit.js';
import { encodeItem, hasExpired, hasHeader, type Item, Recache } from '../../wire/item.js';
import { type Apply, StoreFullError } from '../store.js';
import {
  type Entry,
  expiryToken,
  givingClaimBack,
  isNativeIn,
  nativeItem,
  PLACEHOLDER_SECONDS,
  readEntry,
  versionOf,
  WHOLE,
} from './entry.js';
import type { Dialogue, MetaLink, MetaRequest } from './link.js';
import type { Cas, MetaReply } from './reply.js';
import { fitsOneItem, HAS_TAIL, isSurelySmall, splitTail } from './tails.js';

interface Caution {
  /** A new key is first made as an empty item, so that even its write can name a CAS value. */
  usesPlaceholder: boolean;
  /** Another program keeps winning the race for the key, so the write must not depend on its CAS value. */
  isContended: boolean;
}

const MAX_LAST_CAS = 2 ** 16;
const NOTHING: Entry = { isNative: true, hasClaimed: false };

function token(letter: string, expiresAt: number | undefined): string {
  return expiresAt === undefined ? '' : `${letter}${expiryToken(expiresAt)}`;
}

/** memcached's own command for an edit, if it has one: that keeps the expiry and the recache state exactly. */
function inPlace(key: Buffer, edit: Edit, item: Item, condition: string): MetaRequest | undefined {
  const { verb, data = NO_BYTES, delta = 1n, expiresAt } = edit;
  const [mode, expiry] = [`M${verb[0].toUpperCase()}`, token('T', expiresAt)];
  const storing = (flags: string, value: Buffer): MetaRequest => ({
    command: 'ms',
    key,
    flags: `${flags} c`,
    value,
  });
  if (verb === 'increment' || verb === 'decrement')
    return { command: 'ma', key, flags: `${condition} ${expiry} D${delta} ${mode} c v` };
  if (verb === 'append' || verb === 'prepend') return storing(`${condition} ${mode}`, data);
  if (verb === 'outdate') return { command: 'md', key, flags: `${condition} I ${expiry}` };
  if (verb === 'empty' && hasExpired(item)) return undefined;
  return edit.orStale && item.recache ? storing(`I C1 F${item.flags}`, item.value) : undefined;
}

/**
 * One try at a write. Bytes that were sent on a link can arrive long after we have dropped it, and
 * memcached cannot close another link. So a write first reads the item, and then names its CAS value.
 * It stores, changes in place, touches or removes. Each gives undefined, or false, if the item has changed meanwhile.
 */
export class Attempt {
  private found = NOTHING;
  /** Of the item as this attempt leaves it. */
  private cas?: Cas;

  constructor(
    private readonly link: MetaLink,
    private readonly key: Buffer,
    private readonly caution: Caution,
  ) {}

  *edit(edit: Edit, apply: Apply): Dialogue<Applied | undefined> {
    const { item: old, hasClaimed } = yield* this.look(!isBlindSet(edit));
    const wanted = apply(old);
    const { item } = wanted;
    if (item === null) return (yield* this.remove(edit.cas === undefined)) ? wanted : undefined;
    const applied = item && item !== old ? yield* this.change(edit, wanted, item) : wanted;
    const isStillStale = ((applied?.item ?? old)?.recache ?? 0) & Recache.Stale;
    if (hasClaimed && isStillStale && !applied?.hasWon && this.cas !== undefined)
      yield givingClaimBack(this.key, this.cas);
    return applied;
  }

  /** Without `needsValue` it fetches only enough to replace the item. */
  *look(needsValue: boolean): Dialogue<Entry> {
    const { link, key } = this;
    const name = key.toString('latin1');
    const guess = link.lastCas.get(name);
    // Deleting a hot key again and again would make the Map slow.
    if (guess) link.lastCas.set(name, undefined);
    const reply = needsValue || guess ? undefined : yield { command: 'mg', key, flags: 'c f' };
    if (needsValue || reply?.flags === HAS_TAIL) this.found = yield* readEntry(link, key);
    else this.found = { cas: guess ?? reply?.cas, isNative: true, hasClaimed: false };
    this.cas = this.found.cas;
    return this.found;
  }

  *remove(isBlind: boolean): Dialogue<boolean> {
    const { key, found } = this;
    if (found.cas === undefined) return true;
    const isRemoved = this.took(yield { command: 'md', key, flags: this.condition(isBlind) });
    if (isRemoved && found.tailKey) yield { command: 'md', key: found.tailKey };
    return isRemoved;
  }

  /** Replaces whatever was found, which a plain `set` would do whatever that was. */
  *store(bytes: Buffer, flags: number, expiresAt: number, edit: Edit): Dialogue<boolean> {
    const { link, key } = this;
    if (this.cas === undefined && this.caution.usesPlaceholder && !(yield* this.makePlaceholder()))
      return false;
    const isReplace = edit.verb === 'replace' && edit.cas === undefined;
    const condition = this.condition(isBlindSet(edit) || isReplace) || (isReplace ? 'MR' : '');
    const expiry = token('T', expiresAt);
    let isStored: boolean;
    if (isSurelySmall(bytes) || (yield* fitsOneItem(key, bytes, flags))) {
      const fields = `${condition} ${expiry} c F${flags}`;
      isStored = this.took(yield { command: 'ms', key, flags: fields, value: bytes });
      if (link.lastCas.size === MAX_LAST_CAS) link.lastCas.clear();
      if (isStored && isBlindSet(edit) && this.cas !== 0)
        link.lastCas.set(key.toString('latin1'), this.cas);
    } else {
      const whole = flags ? encodeItem({ value: bytes, flags, expiresAt }) : bytes;
      isStored = yield* this.storeWithTail(whole, condition, expiry);
    }
    if (isStored && this.found.tailKey) yield { command: 'md', key: this.found.tailKey };
    return isStored;
  }

  private *storeWithTail(whole: Buffer, condition: string, expiry: string): Dialogue<boolean> {
    const { head, tailKey, tail } = splitTail(whole);
    yield { command: 'ms', key: tailKey, flags: expiry, value: tail };
    const flags = `${condition} ${expiry} c F${HAS_TAIL}`;
    try {
      if (this.took(yield { command: 'ms', key: this.key, flags, value: head })) return true;
    } catch (error) {
      if (error instanceof StoreFullError) yield { command: 'md', key: tailKey };
      throw error;
    }
    yield { command: 'md', key: tailKey };
    return false;
  }

  private *change(edit: Edit, wanted: Applied, item: Item): Dialogue<Applied | undefined> {
    const { link, key, found } = this;
    const { value, flags, expiresAt, recache } = item;
    const needsHeader = flags === 0 && hasHeader(value);
    const isNative = found.isNative && !needsHeader;
    if (isNative && (edit.verb === 'touch' || edit.verb === 'claim'))
      return yield* this.touch(edit, wanted);
    if (isNative && edit.verb === 'empty' && recache && !hasExpired(item)) {
      // `md x` is newer than some servers. An `ms` that is stale keeps the expiry, so that is set first.
      const outdating = `${this.condition(edit.cas === undefined)} I ${token('T', expiresAt)}`;
      if (!this.took(yield { command: 'md', key, flags: outdating })) return undefined;
    }
    const own =
      isNative && found.item && inPlace(key, edit, item, this.condition(edit.cas === undefined));
    const reply = own && (yield* fitsOneItem(key, value, flags)) ? yield own : undefined;
    const [bytes, ownFlags] = needsHeader || recache ? [encodeItem(item), 0] : [value, flags];
    if (!(reply ? this.took(reply) : yield* this.store(bytes, ownFlags, expiresAt, edit)))
      return undefined;
    const version = versionOf(link, this.cas, reply ? recache : 0);
    const left = { value: reply?.value ?? value, flags, expiresAt, recache, version };
    return { status: wanted.status, item: left, keepsCas: wanted.keepsCas, hasWon: wanted.hasWon };
  }

  /** `mg` takes no CAS value, so the answer is what it finds, and not what the first look did. */
  private *touch(edit: Edit, wanted: Applied): Dialogue<Applied | undefined> {
    const { link, key, found } = this;
    const { createUntil, refreshBefore, expiresAt } = edit;
    const refresh = wanted.hasWon && refreshBefore !== undefined ? `R${2 ** 31 - 1}` : '';
    const expiry = found.cas === undefined ? '' : token('T', expiresAt);
    const flags = `${WHOLE} ${token('N', createUntil)} ${refresh} ${expiry}`;
    const reply = yield { command: 'mg', key, flags };
    if (!reply.value || !isNativeIn(reply)) return undefined;
    this.cas = reply.cas;
    const hasWon = edit.verb === 'claim' && (found.hasClaimed || reply.hasWon);
    const item = nativeItem(link, reply, reply.value);
    item.expiresAt = wanted.item?.expiresAt ?? item.expiresAt;
    if (hasWon) item.recache = (item.recache ?? 0) | Recache.Claimed;
    else if (found.hasClaimed) item.recache = Recache.Stale;
    return { ...wanted, item, hasWon };
  }

  private condition(isBlind: boolean): string {
    const { found, caution, cas } = this;
    if (cas === 0 || (isBlind && caution.isContended && !found.tailKey)) return '';
    return cas === undefined ? 'ME' : `C${cas}`;
  }

  private took({ code, cas }: MetaReply): boolean {
    this.cas = cas;
    return code === 'HD' || code === 'VA';
  }

  private *makePlaceholder(): Dialogue<boolean> {
    const reply = yield { command: 'mg', key: this.key, flags: `c s N${PLACEHOLDER_SECONDS}` };
    if (reply.code === 'EN') throw new StoreFullError('memcached: out of memory');
    this.cas = reply.cas;
    return reply.size === 0 && reply.hasWon;
  }
}
