import { decodeItem, hasExpired, hasHeader, type Item, Recache } from '../../wire/item.js';
import type { Dialogue, MetaLink, MetaRequest } from './link.js';
import type { Cas, MetaReply } from './reply.js';
import { joinTail, tailKeyIn } from './tails.js';

export const WHOLE = 'c f t v';
export const PLACEHOLDER_SECONDS = 5;
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;

/** What memcached holds under a key. */
export interface Entry {
  /** None if there is nothing. */
  cas?: Cas;
  /** With the tail, if there is one. None for a placeholder, and if the tail was evicted. */
  bytes?: Buffer;
  item?: Item;
  isNative: boolean;
  tailKey?: Buffer;
  /** The read has claimed a stale item, as any `mg` does. */
  hasClaimed: boolean;
}

/** A duration where memcached takes one, so that its clock need not agree with ours. */
export function expiryToken(expiresAt: number): number {
  // It cannot hold a time after 2038.
  if (expiresAt === 0 || expiresAt >= 2 ** 31 - 1) return 0;
  if (hasExpired({ expiresAt })) return -1;
  const seconds = Math.max(1, expiresAt - Math.round(Date.now() / 1000));
  return seconds <= MAX_RELATIVE_EXPIRY ? seconds : expiresAt;
}

/** Giving a claim back changes a stale item's CAS value, so that would be no use to a client. */
export function versionOf(link: MetaLink, cas: Cas = 0, recache = 0): number | undefined {
  return cas === 0 || recache & Recache.Stale ? undefined : link.epoch + Number(cas);
}

/** The item in memcached's own fields, as it was before this read. */
export function nativeItem(link: MetaLink, reply: MetaReply, value: Buffer): Item {
  const { secondsLeft, flags, isStale, isClaimed, cas } = reply;
  const expiresAt =
    secondsLeft < 0 ? 0 : Math.min(2 ** 32 - 1, Math.floor(Date.now() / 1000) + secondsLeft);
  const recache = (isStale ? Recache.Stale : 0) | (isClaimed ? Recache.Claimed : 0);
  return { value, flags, expiresAt, recache, version: versionOf(link, cas, recache) };
}

function isPlaceholder({ value, secondsLeft, hasWon, isClaimed, isStale }: MetaReply): boolean {
  const isBrief = secondsLeft >= 0 && secondsLeft <= PLACEHOLDER_SECONDS;
  return value?.length === 0 && isBrief && (hasWon || isClaimed) && !isStale;
}

/** Nothing is in a header or a tail, so memcached's own commands can change it. */
export function isNativeIn(reply: MetaReply): boolean {
  return !tailKeyIn(reply) && !(reply.flags === 0 && reply.value && hasHeader(reply.value));
}

function entryOf(link: MetaLink, reply: MetaReply, bytes?: Buffer, tailKey?: Buffer): Entry {
  const { cas, hasWon: hasClaimed } = reply;
  const isNative = isNativeIn(reply);
  if (!bytes || isPlaceholder(reply)) return { cas, isNative, tailKey, hasClaimed };
  let item = nativeItem(link, reply, bytes);
  if (!isNative) {
    const inner = decodeItem(bytes);
    item = { ...inner, expiresAt: inner.expiresAt || item.expiresAt, version: item.version };
  }
  return { cas, bytes, item: hasExpired(item) ? undefined : item, isNative, tailKey, hasClaimed };
}

/** @param givesClaimBack It leaves the item as it was, though any `mg` claims a stale one. */
export function* readEntry(link: MetaLink, key: Buffer, givesClaimBack = false): Dialogue<Entry> {
  for (let earlierCas: Cas | undefined; ;) {
    const reply = yield { command: 'mg', key, flags: WHOLE };
    const tailKey = tailKeyIn(reply);
    let bytes = reply.value;
    if (tailKey && bytes) {
      const { value: tail } = yield { command: 'mg', key: tailKey, flags: 'v' };
      // A write removes the old tail, so only a second look tells that from an eviction.
      if (!tail && reply.cas !== earlierCas) {
        earlierCas = reply.cas;
        continue;
      }
      bytes = tail && joinTail(bytes, tail);
    }
    if (givesClaimBack && reply.hasWon) yield givingClaimBack(key, reply.cas);
    return entryOf(link, reply, bytes, tailKey);
  }
}

/** Lets the next client that asks be the one to refresh a stale item. */
export function givingClaimBack(key: Buffer, cas: Cas = 0): MetaRequest {
  return { command: 'md', key, flags: `I C${cas}` };
}
