import { MAX_KEY_BYTES as KEY_HEAD_BYTES } from './hash.js';

/** The wire format, version 1. See docs/protocol.md; shared/headers.p4 is its twin. */

export const MAGIC = 0x5351;
export const WIRE_VERSION = 1;
export const HEADER_BYTES = 40;
/** What a write carries after the header: its session and the client's settled mark. */
const WRITE_PREFIX_BYTES = 12;
/** A reply is padded to the longest value that any build caches, for the switch's parser. */
export const MAX_CACHED_VALUE_BYTES = 128;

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
} as const;

export const Flag = {
  FromSwitch: 1,
  NoCache: 2,
  SecondHalf: 4,
  IfAbsent: 8,
  IfPresent: 16,
  StoreFull: 32,
} as const;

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
  Stamp: 16,
  Generation: 20,
  Key: 24,
} as const;

export const NO_BYTES: Buffer = Buffer.alloc(0);

export interface Message {
  op: number;
  status: number;
  flags: number;
  id: number;
  /**
   * The switch writes these three on a miss, and the backend echoes them. Otherwise, a write's stamp
   * is its deadline, and a reply's generation is the backend's clock.
   */
  ticket: number;
  stamp: number;
  generation: number;
  key: Buffer;
  /** In a reply that is not Ok, a reason. */
  value: Buffer;
  /** Only in SET and DELETE requests. */
  session: bigint;
  /** The client has finished with every id before this one. */
  settled: number;
}

export function isWrite(op: number): boolean {
  return op === Op.Set || op === Op.Delete;
}

export function bodyBytes(key: Uint8Array, value: Uint8Array): number {
  return Math.max(0, key.length - KEY_HEAD_BYTES) + value.length;
}

export function encodeMessage(message: Pick<Message, 'op' | 'id'> & Partial<Message>): Buffer {
  const { op, status = Status.Ok, key = NO_BYTES, value = NO_BYTES } = message;
  const valueAt = HEADER_BYTES + (isWrite(op) ? WRITE_PREFIX_BYTES : 0);
  const least = op === (Op.Get | REPLY) && status === Status.Ok ? MAX_CACHED_VALUE_BYTES : 0;
  const bytes = Buffer.allocUnsafe(valueAt + Math.max(least, bodyBytes(key, value))).fill(0);
  bytes.writeUInt16BE(MAGIC);
  bytes[At.Version] = WIRE_VERSION;
  bytes[At.Op] = op;
  bytes[At.Status] = status;
  bytes[At.Flags] = message.flags ?? 0;
  bytes.writeUInt16BE(value.length, At.ValueLength);
  bytes.writeUInt32BE(message.id, At.Id);
  bytes[At.KeyLength] = key.length;
  bytes[At.Ticket] = message.ticket ?? 0;
  bytes.writeUInt32BE(message.stamp ?? 0, At.Stamp);
  bytes.writeUInt32BE(message.generation ?? 0, At.Generation);
  bytes.set(key.length > KEY_HEAD_BYTES ? key.subarray(0, KEY_HEAD_BYTES) : key, At.Key);
  if (isWrite(op)) {
    bytes.writeBigUInt64BE(message.session ?? 0n, HEADER_BYTES);
    bytes.writeUInt32BE(message.settled ?? 0, HEADER_BYTES + 8);
  }
  bytes.set(value, valueAt);
  if (key.length > KEY_HEAD_BYTES) key.copy(bytes, valueAt + value.length, KEY_HEAD_BYTES);
  return bytes;
}

/** Whether the datagram has our magic and a whole header, of whatever version. */
export function hasHeader(bytes: Buffer): boolean {
  return bytes.length >= HEADER_BYTES && bytes.readUInt16BE(0) === MAGIC;
}

/** The key and value are views of `bytes`. Returns undefined for anything malformed. */
export function decodeMessage(bytes: Buffer): Message | undefined {
  if (!hasHeader(bytes) || bytes[At.Version] !== WIRE_VERSION) return undefined;
  const op = bytes[At.Op];
  const keyLength = bytes[At.KeyLength];
  const valueAt = HEADER_BYTES + (isWrite(op) ? WRITE_PREFIX_BYTES : 0);
  const tailAt = valueAt + bytes.readUInt16BE(At.ValueLength);
  const end = tailAt + Math.max(0, keyLength - KEY_HEAD_BYTES);
  if (end > bytes.length) return undefined;
  // The switch compares the padding too, so a key with dirty padding would escape invalidation.
  for (let at = At.Key + keyLength; at < HEADER_BYTES; at++) if (bytes[at] !== 0) return undefined;
  const head = bytes.subarray(At.Key, At.Key + Math.min(keyLength, KEY_HEAD_BYTES));
  return {
    op,
    status: bytes[At.Status],
    flags: bytes[At.Flags],
    id: bytes.readUInt32BE(At.Id),
    ticket: bytes[At.Ticket],
    stamp: bytes.readUInt32BE(At.Stamp),
    generation: bytes.readUInt32BE(At.Generation),
    key: end > tailAt ? Buffer.concat([head, bytes.subarray(tailAt, end)]) : head,
    value: bytes.subarray(valueAt, tailAt),
    session: isWrite(op) ? bytes.readBigUInt64BE(HEADER_BYTES) : 0n,
    settled: isWrite(op) ? bytes.readUInt32BE(HEADER_BYTES + 8) : 0,
  };
}
