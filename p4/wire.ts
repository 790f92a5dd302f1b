import { hash } from 'node:crypto';
import { internetChecksum } from './frames.js';
import { MAX_KEY_BYTES as KEY_HEAD_BYTES } from './hash.js';

/** The wire format. See docs/protocol.md; shared/headers.p4 is its twin. */

export const MAGIC = 0x5351;
export const WIRE_VERSION = 1;
/** A long key's digest stands in the header, where version 1 has the key's first bytes. */
export const DIGEST_VERSION = 2;
export const HEADER_BYTES = 40;
/** What a write carries after the header: its session and the client's oldest unsettled id. */
const WRITE_PREFIX_BYTES = 12;
/** A reply's value is padded to this, for the switch's parser. It is also the default build's slot. */
export const PADDED_VALUE_BYTES = 128;
/** A build with slots for more than the padding is called wide. */
export const MAX_CACHED_VALUE_BYTES = 1024;

export const MAX_KEY_LENGTH = 250;
/** With its IP and UDP headers, a datagram fits an Ethernet frame, so it is never fragmented. */
export const MAX_DATAGRAM_BYTES = 1472;
/** Of a key's bytes past the 16th and its value, together. */
export const MAX_BODY_BYTES = MAX_DATAGRAM_BYTES - HEADER_BYTES - WRITE_PREFIX_BYTES;

export const Op = {
  Get: 1,
  Set: 2,
  Delete: 3,
  Open: 4,
  Invalidate: 5,
  Flush: 6,
  Probe: 7,
  /** A GET that the switch does not answer. */
  Fetch: 8,
  PutPart: 9,
  GetPart: 10,
  /** Asks whether the backend can serve. */
  Ping: 11,
} as const;
export const REPLY = 0x80;

export const Status = {
  Ok: 0,
  NotFound: 1,
  TooLarge: 2,
  StoreError: 3,
  NoSession: 4,
  BadRequest: 5,
  BadVersion: 6,
  NotStored: 7,
  WrongBackend: 8,
  Late: 9,
  Changed: 10,
  NotANumber: 11,
  Lost: 12,
  /** It was refused before it reached the store. */
  Overloaded: 13,
  Unsigned: 14,
} as const;

export const Flag = {
  FromSwitch: 1,
  NoCache: 2,
  SecondHalf: 4,
  /** The same bit, in a GET's reply: Redis holds the value behind a header that the item does not show. */
  Wrapped: 4,
  IfAbsent: 8,
  /** The same bit, in an acknowledgement: its value is the key's new item, for the switch. */
  Refill: 8,
  IfPresent: 16,
  StoreFull: 32,
  LongKeys: 64,
  Large: 128,
} as const;

/** What a client asks of a backend, beyond the operation. */
export const Ask = {
  /** A SET's value is an edit. */
  Edit: 1,
  Cas: 2,
  /** The same bit, in OPEN and PING: the backend's time of day stands where a CAS number would. */
  Time: 2,
  /** The client can take a large value, and an item's recache state. */
  Large: 4,
  /** The switch's copy has no CAS number, and has room for one. */
  Drop: 8,
  /** The client can take what is sent for the switch to keep: a refill, or absence as an item. */
  Keep: 16,
} as const;
export const CAS_BYTES = 8;
/** What stands before a value that has flags or an expiry. */
export const ITEM_HEAD_BYTES = 12;

/** Where the header's fields start. */
export const At = {
  Version: 2,
  Op: 3,
  Status: 4,
  Flags: 5,
  ValueLength: 6,
  Id: 8,
  KeyLength: 12,
  Ticket: 13,
  Asks: 14,
  Stamp: 16,
  Generation: 20,
  Key: 24,
} as const;

export const NO_BYTES: Buffer = Buffer.alloc(0);

export interface Message {
  op: number;
  status: number;
  flags: number;
  asks: number;
  id: number;
  /** The switch writes this and the next two on a miss, and the backend echoes them. */
  ticket: number;
  /**
   * Off a read's path the word is reused: as a write's deadline, a refill's lease, a probe's bucket, a
   * ping reply's membership tag, or how long a new session is remembered.
   */
  stamp: number;
  /** Likewise: as a write's lease, the backend's time in a reply, or a probed slot's tag. */
  generation: number;
  /** With a digest, only a client's request carries the key. Other messages have just its length. */
  key: Buffer;
  keyLength: number;
  digest?: Buffer;
  /** In a reply that is not Ok, a reason. */
  value: Buffer;
  /** Follows the value in a reply, where the switch caches it too if there is room. 0 is none. */
  cas: bigint;
  /** Bytes after the value. */
  spare: number;
  /** Only in SET and DELETE requests. */
  session: bigint;
  /** The client has finished with every id before this one. */
  settled: number;
}

export function isWrite(op: number): boolean {
  return op === Op.Set || op === Op.Delete;
}

export function isRefill({ op, flags }: Pick<Message, 'op' | 'flags'>): boolean {
  return op === (Op.Set | REPLY) && (flags & Flag.Refill) !== 0;
}

export function bodyBytes(key: Uint8Array, value: Uint8Array): number {
  return Math.max(0, key.length - KEY_HEAD_BYTES) + value.length;
}

/** What stands for a key that is too long for the header. */
export function digestOf(key: Buffer): Buffer | undefined {
  return key.length > KEY_HEAD_BYTES
    ? hash('sha256', key, 'buffer').subarray(0, KEY_HEAD_BYTES)
    : undefined;
}

/** How many of the key's bytes follow the value. */
function tailLength(op: number, keyLength: number, hasDigest: boolean): number {
  if (!hasDigest) return Math.max(0, keyLength - KEY_HEAD_BYTES);
  return op & REPLY || op === Op.Invalidate ? 0 : keyLength;
}

export function encodeMessage(
  message: Pick<Message, 'op'> & Partial<Message>,
  id = message.id ?? 0,
): Buffer {
  const { op, status = Status.Ok, key = NO_BYTES, value = NO_BYTES, digest, cas } = message;
  const keyLength = key.length || (digest && message.keyLength) || 0;
  const valueAt = HEADER_BYTES + (isWrite(op) ? WRITE_PREFIX_BYTES : 0);
  const tailAt = valueAt + value.length;
  const end = tailAt + tailLength(op, keyLength, digest !== undefined);
  const isBalanced = digest !== undefined && op === Op.Get;
  const fills =
    op === (Op.Get | REPLY) ? status === Status.Ok : isRefill({ op, flags: message.flags ?? 0 });
  const least = fills ? PADDED_VALUE_BYTES : 0;
  const length = isBalanced ? end + (end & 1) + 2 : end + (cas ? CAS_BYTES : 0);
  const bytes = Buffer.allocUnsafe(Math.max(valueAt + least, length)).fill(0);
  bytes.writeUInt16BE(MAGIC);
  bytes[At.Version] = digest ? DIGEST_VERSION : WIRE_VERSION;
  bytes[At.Op] = op;
  bytes[At.Status] = status;
  bytes[At.Flags] = message.flags ?? 0;
  bytes.writeUInt16BE(value.length, At.ValueLength);
  bytes.writeUInt32BE(id, At.Id);
  bytes[At.KeyLength] = keyLength;
  bytes[At.Ticket] = message.ticket ?? 0;
  bytes[At.Asks] = message.asks ?? 0;
  bytes.writeUInt32BE(message.stamp ?? 0, At.Stamp);
  bytes.writeUInt32BE(message.generation ?? 0, At.Generation);
  bytes.set(digest ?? (keyLength > KEY_HEAD_BYTES ? key.subarray(0, KEY_HEAD_BYTES) : key), At.Key);
  if (isWrite(op)) {
    bytes.writeBigUInt64BE(message.session ?? 0n, HEADER_BYTES);
    bytes.writeUInt32BE(message.settled ?? 0, HEADER_BYTES + 8);
  }
  if (value.length > 0) bytes.set(value, valueAt);
  if (end > tailAt) key.copy(bytes, tailAt, digest ? 0 : KEY_HEAD_BYTES);
  // The switch mends a miss's checksum without reading the key, so the key must add nothing to it.
  if (isBalanced) bytes.writeUInt16BE(internetChecksum(bytes, HEADER_BYTES, end), length - 2);
  else if (cas) bytes.writeBigUInt64BE(cas, end);
  return bytes;
}

/** Whether the datagram has our magic and a whole header, of whatever version. */
export function hasHeader(bytes: Buffer): boolean {
  return bytes.length >= HEADER_BYTES && bytes.readUInt16BE(0) === MAGIC;
}

export function isKnownVersion(bytes: Buffer): boolean {
  return bytes[At.Version] === WIRE_VERSION || bytes[At.Version] === DIGEST_VERSION;
}

/** The key and value are views of `bytes`. Returns undefined for anything malformed. */
export function decodeMessage(bytes: Buffer): Message | undefined {
  if (!hasHeader(bytes) || !isKnownVersion(bytes)) return undefined;
  const op = bytes[At.Op];
  const keyLength = bytes[At.KeyLength];
  const hasDigest = bytes[At.Version] === DIGEST_VERSION;
  const valueAt = HEADER_BYTES + (isWrite(op) ? WRITE_PREFIX_BYTES : 0);
  const tailAt = valueAt + bytes.readUInt16BE(At.ValueLength);
  const end = tailAt + tailLength(op, keyLength, hasDigest);
  if (end > bytes.length || (hasDigest && keyLength <= KEY_HEAD_BYTES)) return undefined;
  // The switch compares the padding too, so a key with dirty padding would escape invalidation.
  for (let at = At.Key + keyLength; at < HEADER_BYTES; at++) if (bytes[at] !== 0) return undefined;
  const head = bytes.subarray(At.Key, At.Key + Math.min(keyLength, KEY_HEAD_BYTES));
  const tail = end > tailAt ? bytes.subarray(tailAt, end) : NO_BYTES;
  const asks = bytes[At.Asks];
  const spare = bytes.length - end;
  return {
    op,
    status: bytes[At.Status],
    flags: bytes[At.Flags],
    asks,
    id: bytes.readUInt32BE(At.Id),
    ticket: bytes[At.Ticket],
    stamp: bytes.readUInt32BE(At.Stamp),
    generation: bytes.readUInt32BE(At.Generation),
    key: hasDigest ? tail : end > tailAt ? Buffer.concat([head, tail]) : head,
    keyLength,
    digest: hasDigest ? head : undefined,
    value: tailAt > valueAt ? bytes.subarray(valueAt, tailAt) : NO_BYTES,
    cas: op & REPLY && asks & Ask.Cas && spare >= CAS_BYTES ? bytes.readBigUInt64BE(end) : 0n,
    spare,
    session: isWrite(op) ? bytes.readBigUInt64BE(HEADER_BYTES) : 0n,
    settled: isWrite(op) ? bytes.readUInt32BE(HEADER_BYTES + 8) : 0,
  };
}
