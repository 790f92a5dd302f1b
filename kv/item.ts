/** A value with memcached's flags and an expiry. See "Items" in docs/protocol.md. */
export interface Item {
  value: Buffer;
  flags: number;
  /** In Unix seconds; 0 for never. */
  expiresAt: number;
}

/** Its first byte starts no UTF-8 text, and its last is the format's version. */
const MARK = 0xf5535101;
export const ITEM_HEAD_BYTES = 12;

function isMarked(bytes: Buffer): boolean {
  return bytes.length >= ITEM_HEAD_BYTES && bytes.readUInt32BE() === MARK;
}

/** A plain value is stored as it is, so that other programs can share the store. */
export function encodeItem({ value, flags, expiresAt }: Item): Buffer {
  if (flags === 0 && expiresAt === 0 && !isMarked(value)) return value;
  const head = Buffer.allocUnsafe(ITEM_HEAD_BYTES);
  [MARK, flags, expiresAt].forEach((word, at) => head.writeUInt32BE(word, 4 * at));
  return Buffer.concat([head, value]);
}

export function decodeItem(bytes: Buffer): Item {
  if (!isMarked(bytes)) return { value: bytes, flags: 0, expiresAt: 0 };
  return {
    value: bytes.subarray(ITEM_HEAD_BYTES),
    flags: bytes.readUInt32BE(4),
    expiresAt: bytes.readUInt32BE(8),
  };
}

export function hasExpired({ expiresAt }: Pick<Item, 'expiresAt'>): boolean {
  return expiresAt !== 0 && Date.now() >= 1000 * expiresAt;
}

/** Of the item in `bytes[start, end)`, without taking it apart. */
export function expiryIn(bytes: Buffer, start = 0, end = bytes.length): number {
  const hasHead = end - start >= ITEM_HEAD_BYTES && bytes.readUInt32BE(start) === MARK;
  return hasHead ? bytes.readUInt32BE(start + 8) : 0;
}
