import { decodeItem, hasExpired, hasHeader, type Item, Recache } from '../../wire/item.js';
import type { MetaLink, MetaReply } from './link.js';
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
export function nativeItem(link: MetaLink, { flags }: MetaReply, value: Buffer): Item {
  const left = Number(flags.t);
  const expiresAt = left < 0 ? 0 : Math.min(2 ** 32 - 1, Math.floor(Date.now() / 1000) + left);
  const recache =
    (flags.X === undefined ? 0 : Recache.Stale) | (flags.Z === undefined ? 0 : Recache.Claimed);
  const version = versionOf(link, flags.c, recache);
  return { value, flags: Number(flags.f), expiresAt, recache, version };
}

function isPlaceholder({ value, flags: { t, W, X, Z } }: MetaReply): boolean {
  const isBrief = Number(t) >= 0 && Number(t) <= PLACEHOLDER_SECONDS;
  return value?.length === 0 && isBrief && (W ?? Z) !== undefined && X === undefined;
}

function entryOf(link: MetaLink, reply: MetaReply, bytes?: Buffer, tailKey?: Buffer): Entry {
  const { c: cas, f, W } = reply.flags;
  const isNative = !tailKey && !(f === '0' && bytes && hasHeader(bytes));
  const hasClaimed = W !== undefined;
  if (!bytes || isPlaceholder(reply)) return { cas, isNative, tailKey, hasClaimed };
  let item = nativeItem(link, reply, bytes);
  if (!isNative) {
    const inner = decodeItem(bytes);
    item = { ...inner, expiresAt: inner.expiresAt || item.expiresAt, version: item.version };
  }
  return { cas, bytes, item: hasExpired(item) ? undefined : item, isNative, tailKey, hasClaimed };
}

/** Takes the reply to an `mg` that asked for WHOLE. */
export async function entryIn(
  link: MetaLink,
  key: Buffer,
  reply: MetaReply,
  earlierCas?: string,
): Promise<Entry> {
  const tailKey = tailKeyIn(reply);
  if (!tailKey || !reply.value) return entryOf(link, reply, reply.value);
  const { value: tail } = await link.request('mg', tailKey, 'v');
  if (tail || reply.flags.c === earlierCas)
    return entryOf(link, reply, tail && joinTail(reply.value, tail), tailKey);
  // A write removes the old tail, so only a second look tells that from an eviction.
  return entryIn(link, key, await link.request('mg', key, WHOLE), reply.flags.c);
}

export async function readEntry(link: MetaLink, key: Buffer): Promise<Entry> {
  return entryIn(link, key, await link.request('mg', key, WHOLE));
}

/** Lets the next client that asks be the one to refresh a stale item. */
export async function giveClaimBack(link: MetaLink, key: Buffer, cas = '0'): Promise<void> {
  await link.request('md', key, `I C${cas}`);
}
