import { NO_BYTES } from '../../../p4/wire.js';
import type { Applied } from '../../wire/apply-edit.js';
import { type Edit, isBlindSet } from '../../wire/edit.js';
import { encodeItem, hasHeader, type Item, Recache } from '../../wire/item.js';
import { type Apply, StoreFullError } from '../store.js';
import {
  type Entry,
  entryIn,
  expiryToken,
  giveClaimBack,
  nativeItem,
  PLACEHOLDER_SECONDS,
  readEntry,
  versionOf,
  WHOLE,
} from './entry.js';
import type { MetaLink, MetaReply } from './link.js';
import { fitsOneItem, HAS_TAIL, splitTail } from './tails.js';

export interface Caution {
  /** A new key is first made as an empty item, so that even its write can name a CAS value. */
  usesPlaceholder: boolean;
  /** Another program keeps winning the race for the key, so the write must not depend on its CAS value. */
  isContended: boolean;
}

function succeeded({ code }: MetaReply): boolean {
  return code === 'HD' || code === 'VA';
}

function token(letter: string, expiresAt: number | undefined): string {
  return expiresAt === undefined ? '' : `${letter}${expiryToken(expiresAt)}`;
}

/**
 * One try at a write. Bytes that were sent on a link can arrive long after we have dropped it, and
 * memcached cannot close another link. So a write first reads the item, and then names its CAS value.
 * Each method resolves to undefined, or false, if the item has changed meanwhile.
 */
export class Attempt {
  private found: Entry = { isNative: true, hasClaimed: false };
  /** Of the item as this attempt leaves it. */
  private cas?: string;

  constructor(
    private readonly link: MetaLink,
    private readonly key: Buffer,
    private readonly caution: Caution,
  ) {}

  async edit(edit: Edit, apply: Apply): Promise<Applied | undefined> {
    const { item: old, hasClaimed } = await this.look(!isBlindSet(edit));
    const wanted = apply(old);
    const { item } = wanted;
    if (item === null) return (await this.remove(edit.cas === undefined)) ? wanted : undefined;
    const applied = item && item !== old ? await this.change(edit, wanted, item) : wanted;
    const isStillStale = ((applied?.item ?? old)?.recache ?? 0) & Recache.Stale;
    if (hasClaimed && isStillStale && !applied?.hasWon && this.cas !== undefined)
      await giveClaimBack(this.link, this.key, this.cas);
    return applied;
  }

  /** Without `needsValue` it fetches only enough to replace the item. */
  async look(needsValue: boolean): Promise<Entry> {
    const { link, key } = this;
    const flags = needsValue ? undefined : (await link.request('mg', key, 'c f')).flags;
    const isEnough = flags && Number(flags.f) !== HAS_TAIL;
    this.found = isEnough ? { ...this.found, cas: flags.c } : await readEntry(link, key);
    this.cas = this.found.cas;
    return this.found;
  }

  async remove(isBlind: boolean): Promise<boolean> {
    if (this.found.cas === undefined) return true;
    const isRemoved = await this.send('md', this.condition(isBlind));
    if (isRemoved) await this.removeTail(this.found.tailKey);
    return isRemoved;
  }

  /** Replaces whatever was found. With `isBlind`, it would do the same whatever that was. */
  async store(bytes: Buffer, flags: number, expiresAt: number, isBlind: boolean): Promise<boolean> {
    const { link, key } = this;
    if (this.cas === undefined && this.caution.usesPlaceholder && !(await this.makePlaceholder()))
      return false;
    const expiry = token('T', expiresAt);
    const fields = `${this.condition(isBlind)} ${expiry} c`;
    let isStored: boolean;
    if (await fitsOneItem(link, key, bytes, flags))
      isStored = await this.send('ms', `${fields} F${flags}`, bytes);
    else {
      const whole = flags ? encodeItem({ value: bytes, flags, expiresAt }) : bytes;
      const { head, tailKey, tail } = splitTail(whole);
      await link.request('ms', tailKey, expiry, tail);
      isStored = await this.send('ms', `${fields} F${HAS_TAIL}`, head).catch(
        async (error: unknown) => {
          if (error instanceof StoreFullError) await this.removeTail(tailKey);
          throw error;
        },
      );
      if (!isStored) await this.removeTail(tailKey);
    }
    if (isStored) await this.removeTail(this.found.tailKey);
    return isStored;
  }

  /** By memcached's own command where that will do, since it keeps the expiry and the recache state exactly. */
  private async change(edit: Edit, wanted: Applied, item: Item): Promise<Applied | undefined> {
    const { verb, cas, data = NO_BYTES, delta = 1n, expiresAt } = edit;
    const { link, key, found } = this;
    const { value, flags, recache } = item;
    const needsHeader = flags === 0 && hasHeader(value);
    const isNative = found.isNative && !needsHeader;
    const condition = this.condition(cas === undefined);
    if (isNative && (verb === 'touch' || verb === 'claim')) return this.touch(edit, wanted);
    const isInPlace = isNative && found.item && (await fitsOneItem(link, key, value, flags));
    let isDone: boolean;
    if (isInPlace && (verb === 'increment' || verb === 'decrement')) {
      const fields = `${condition} ${token('T', expiresAt)} D${delta} M${verb[0].toUpperCase()} c v`;
      const reply = await link.request('ma', key, fields);
      [isDone, this.cas] = [succeeded(reply), reply.flags.c];
      item = { ...item, value: reply.value ?? value };
    } else if (isInPlace && (verb === 'append' || verb === 'prepend'))
      isDone = await this.send('ms', `${condition} M${verb[0].toUpperCase()} c`, data);
    else if (isInPlace && verb === 'outdate')
      isDone = await this.send('md', `${condition} I ${token('T', expiresAt)}`);
    else if (isInPlace && edit.orStale && recache)
      isDone = await this.send('ms', `I C1 F${flags} c`, value);
    else if (isInPlace && verb === 'replace' && !condition)
      isDone = await this.send('ms', `MR ${token('T', item.expiresAt)} F${flags} c`, value);
    else if (needsHeader || recache)
      isDone = await this.store(encodeItem(item), 0, item.expiresAt, isBlindSet(edit));
    else isDone = await this.store(value, flags, item.expiresAt, isBlindSet(edit));
    if (!isDone) return undefined;
    const version = versionOf(link, this.cas, isInPlace ? recache : 0);
    return { ...wanted, item: { ...item, version } };
  }

  /** `mg` takes no CAS value, so the answer is what it finds, and not what the first look did. */
  private async touch(edit: Edit, wanted: Applied): Promise<Applied | undefined> {
    const { link, key, found } = this;
    const { createUntil, refreshBefore, expiresAt } = edit;
    const refresh = wanted.hasWon && refreshBefore !== undefined ? `R${2 ** 31 - 1}` : '';
    const expiry = found.cas === undefined ? '' : token('T', expiresAt);
    const fields = `${WHOLE} ${token('N', createUntil)} ${refresh} ${expiry}`;
    const reply = await link.request('mg', key, fields);
    if (!reply.value || !(await entryIn(link, key, reply)).isNative) return undefined;
    this.cas = reply.flags.c;
    const hasWon = edit.verb === 'claim' && (found.hasClaimed || reply.flags.W !== undefined);
    const item = nativeItem(link, reply, reply.value);
    item.expiresAt = wanted.item?.expiresAt ?? item.expiresAt;
    if (hasWon) item.recache = (item.recache ?? 0) | Recache.Claimed;
    else if (found.hasClaimed) item.recache = Recache.Stale;
    return { ...wanted, item, hasWon };
  }

  private condition(isBlind: boolean): string {
    const { found, caution, cas } = this;
    if (cas === '0' || (isBlind && caution.isContended && !found.tailKey)) return '';
    return cas === undefined ? 'ME' : `C${cas}`;
  }

  private async send(command: string, flags: string, value?: Buffer): Promise<boolean> {
    const reply = await this.link.request(command, this.key, flags, value);
    this.cas = reply.flags.c;
    return succeeded(reply);
  }

  private async makePlaceholder(): Promise<boolean> {
    const { code, flags } = await this.link.request('mg', this.key, `c s N${PLACEHOLDER_SECONDS}`);
    if (code === 'EN') throw new StoreFullError('memcached: out of memory');
    this.cas = flags.c;
    return flags.s === '0' && flags.W !== undefined;
  }

  private async removeTail(tailKey: Buffer | undefined): Promise<void> {
    if (tailKey) await this.link.request('md', tailKey, '');
  }
}
