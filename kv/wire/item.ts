/** A value with memcached's flags and an expiry. See "Items" in docs/protocol.md. */
export interface Item {
  value: Buffer;
  flags: number;
  /** In Unix seconds; 0 for never. */
  expiresAt: number;
  marks?: number;
  /** From a store that numbers its writes. It is not part of the item's bytes. */
  version?: number;
}

/** The meta protocol's defences against a stampede. */
export const Mark = {
  Stale: 1,
  /** Some client has been told that it is the one to refresh the item. */
  Claimed: 2,
} as const;

export const MAX_VALUE_BYTES = 2 ** 20;

/** Its first byte starts no UTF-8 text, and its last is the format's version. */
const MAGIC = 0xf5535101;
export const ITEM_HEAD_BYTES = 12;
/**
 * Version 2 adds the marks. It stands behind an empty version 1 head, where version 1 itself can only
 * have its own magic, so no stored value changes its meaning.
 */
const MARKED_MAGIC = Buffer.from('f5535101' + '00'.repeat(8) + 'f5535102', 'hex');
export const MAX_HEAD_BYTES = MARKED_MAGIC.length + 9;
export const MAX_ITEM_BYTES = MAX_HEAD_BYTES + MAX_VALUE_BYTES;

/** The length of the head of the item in `bytes[start, end)`. */
function headLength(bytes: Buffer, start = 0, end = bytes.length): number {
  if (end - start < ITEM_HEAD_BYTES || bytes.readUInt32BE(start) !== MAGIC) return 0;
  const hasMarks =
    end - start >= MAX_HEAD_BYTES &&
    bytes[start + 15] === 2 &&
    MARKED_MAGIC.compare(bytes, start, start + MARKED_MAGIC.length) === 0;
  return hasMarks ? MAX_HEAD_BYTES : ITEM_HEAD_BYTES;
}

function fieldsAt(head: number): number {
  return head === MAX_HEAD_BYTES ? MARKED_MAGIC.length : 4;
}

/** Whether the bytes start as a header does, so that as a value they need one before them. */
export function hasHeader(bytes: Buffer): boolean {
  return headLength(bytes) > 0;
}

/** A plain value stands as it is. */
export function encodeItem({ value, flags, expiresAt, marks = 0 }: Item): Buffer {
  if (flags === 0 && expiresAt === 0 && marks === 0 && !hasHeader(value)) return value;
  const head = Buffer.allocUnsafe(marks ? MAX_HEAD_BYTES : ITEM_HEAD_BYTES);
  MARKED_MAGIC.copy(head);
  head.writeUInt32BE(flags, fieldsAt(head.length));
  head.writeUInt32BE(expiresAt, fieldsAt(head.length) + 4);
  if (marks) head[MAX_HEAD_BYTES - 1] = marks;
  return Buffer.concat([head, value]);
}

export function decodeItem(bytes: Buffer): Item & { marks: number } {
  const head = headLength(bytes);
  if (head === 0) return { value: bytes, flags: 0, expiresAt: 0, marks: 0 };
  return {
    value: bytes.subarray(head),
    flags: bytes.readUInt32BE(fieldsAt(head)),
    expiresAt: bytes.readUInt32BE(fieldsAt(head) + 4),
    marks: head === MAX_HEAD_BYTES ? bytes[head - 1] : 0,
  };
}

export function hasExpired({ expiresAt }: Pick<Item, 'expiresAt'>): boolean {
  return expiresAt !== 0 && Date.now() >= 1000 * expiresAt;
}

/** Of the item in `bytes[start, end)`, without taking it apart. */
export function expiryIn(bytes: Buffer, start = 0, end = bytes.length): number {
  const head = headLength(bytes, start, end);
  return head === 0 ? 0 : bytes.readUInt32BE(start + fieldsAt(head) + 4);
}
