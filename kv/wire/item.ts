import { ITEM_HEAD_BYTES } from '../../p4/wire.js';

/** A value with memcached's flags and an expiry. See "Items" in docs/protocol.md. */
export interface Item {
  value: Buffer;
  flags: number;
  /** In Unix seconds; 0 for never. */
  expiresAt: number;
  recache?: number;
  /** From a store that numbers its writes. It is not part of the item's bytes. */
  version?: number;
  /** Redis has it behind a header, though it has no flags. That is not part of its bytes either. */
  isWrapped?: boolean;
}

/** The meta protocol's defences against a stampede. */
export const Recache = {
  Stale: 1,
  /** Some client has been told that it is the one to refresh the item. */
  Claimed: 2,
} as const;

export const MAX_VALUE_BYTES = 2 ** 20;

/** Its first byte starts no UTF-8 text, and its last is the format's version. */
const MAGIC = 0xf5535101;
/**
 * Version 2 adds the recache state. It stands behind an empty version 1 head, where version 1 itself can only
 * have its own magic, so no stored value changes its meaning.
 */
const RECACHE_MAGIC = Buffer.from('f5535101' + '00'.repeat(8) + 'f5535102', 'hex');
export const MAX_HEAD_BYTES = RECACHE_MAGIC.length + 9;
export const MAX_ITEM_BYTES = MAX_HEAD_BYTES + MAX_VALUE_BYTES;

/** The length of the head of the item in `bytes[start, end)`. */
function headLength(bytes: Buffer, start = 0, end = bytes.length): number {
  if (end - start < ITEM_HEAD_BYTES || bytes.readUInt32BE(start) !== MAGIC) return 0;
  const hasRecache =
    end - start >= MAX_HEAD_BYTES &&
    bytes[start + 15] === 2 &&
    RECACHE_MAGIC.compare(bytes, start, start + RECACHE_MAGIC.length) === 0;
  return hasRecache ? MAX_HEAD_BYTES : ITEM_HEAD_BYTES;
}

function fieldsAt(head: number): number {
  return head === MAX_HEAD_BYTES ? RECACHE_MAGIC.length : 4;
}

/** Whether the bytes start as a header does, so that as a value they need one before them. */
export function hasHeader(bytes: Buffer): boolean {
  return headLength(bytes) > 0;
}

/** A plain value stands as it is. */
export function encodeItem({ value, flags, expiresAt, recache = 0 }: Item): Buffer {
  if (flags === 0 && expiresAt === 0 && recache === 0 && !hasHeader(value)) return value;
  const head = Buffer.allocUnsafe(recache ? MAX_HEAD_BYTES : ITEM_HEAD_BYTES);
  RECACHE_MAGIC.copy(head);
  head.writeUInt32BE(flags, fieldsAt(head.length));
  head.writeUInt32BE(expiresAt, fieldsAt(head.length) + 4);
  if (recache) head[MAX_HEAD_BYTES - 1] = recache;
  return Buffer.concat([head, value]);
}

export function decodeItem(bytes: Buffer): Item & { recache: number } {
  const head = headLength(bytes);
  if (head === 0) return { value: bytes, flags: 0, expiresAt: 0, recache: 0 };
  return {
    value: bytes.subarray(head),
    flags: bytes.readUInt32BE(fieldsAt(head)),
    expiresAt: bytes.readUInt32BE(fieldsAt(head) + 4),
    recache: head === MAX_HEAD_BYTES ? bytes[head - 1] : 0,
  };
}

/**
 * How the switch holds a key that does not exist: as an empty item that expired in 1970. So a client
 * that knows nothing of this takes it for absent too.
 */
export const ABSENCE: Buffer = encodeItem({ value: Buffer.alloc(0), flags: 0, expiresAt: 1 });

export function isAbsence(stored: Buffer): boolean {
  return stored.length === ITEM_HEAD_BYTES && stored.equals(ABSENCE);
}

export function hasExpired({ expiresAt }: Pick<Item, 'expiresAt'>): boolean {
  return expiresAt !== 0 && Date.now() >= 1000 * expiresAt;
}

/** Of the item in `bytes[start, end)`, without taking it apart. */
export function expiryIn(bytes: Buffer, start = 0, end = bytes.length): number {
  const head = headLength(bytes, start, end);
  return head === 0 ? 0 : bytes.readUInt32BE(start + fieldsAt(head) + 4);
}
