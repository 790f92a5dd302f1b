import { decodeItem, hasExpired, hasHeader, type Item, Recache } from '../../wire/item.js';
import type { Dialogue, MetaLink, MetaRequest } from './link.js';
import type { MetaReply } from './reply.js';
import { joinTail, tailKeyIn } from './tails.js';

export const WHOLE = 'c f t v';
export const PLACEHOLDER_SECONDS = 5;
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;

/** What memcached holds under a key. */
export interface Entry {
  /** None if there is nothing. It is 0 if memcached runs with -C. */
  cas?: string;
  /** With the tail, if there is one. None for a placeholder, and if the tail was evicted. */
  bytes?: Buffer;
  item?: Item;
  /** Nothing is in a header or a tail, so memcached's own commands can change it. */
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
export function versionOf(link: MetaLink, cas = '0', recache = 0): number | undefined {
  return cas === '0' || recache & Recache.Stale ? undefined : link.epoch + Number(cas);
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

function entryOf(link: MetaLink, reply: MetaReply, bytes?: Buffer, tailKey?: Buffer): Entry {
  const { cas, flags, hasWon: hasClaimed } = reply;
  const isNative = !tailKey && !(flags === 0 && bytes && hasHeader(bytes));
  if (!bytes || isPlaceholder(reply)) return { cas, isNative, tailKey, hasClaimed };
  let item = nativeItem(link, reply, bytes);
  if (!isNative) {
    const inner = decodeItem(bytes);
    item = { ...inner, expiresAt: inner.expiresAt || item.expiresAt, version: item.version };
  }
  return { cas, bytes, item: hasExpired(item) ? undefined : item, isNative, tailKey, hasClaimed };
}

/** Takes the reply to an `mg` that asked for WHOLE. */
export function* entryIn(link: MetaLink, key: Buffer, first: MetaReply): Dialogue<Entry> {
  let earlierCas: string | undefined;
  for (let reply = first; ; reply = yield { command: 'mg', key, flags: WHOLE }) {
    const tailKey = tailKeyIn(reply);
    if (!tailKey || !reply.value) return entryOf(link, reply, reply.value);
    const { value: tail } = yield { command: 'mg', key: tailKey, flags: 'v' };
    // A write removes the old tail, so only a second look tells that from an eviction.
    if (tail || reply.cas === earlierCas)
      return entryOf(link, reply, tail && joinTail(reply.value, tail), tailKey);
    earlierCas = reply.cas;
  }
}

export function* readEntry(link: MetaLink, key: Buffer): Dialogue<Entry> {
  return yield* entryIn(link, key, yield { command: 'mg', key, flags: WHOLE });
}

/** Lets the next client that asks be the one to refresh a stale item. */
export function givingClaimBack(key: Buffer, cas = '0'): MetaRequest {
  return { command: 'md', key, flags: `I C${cas}` };
}
