import { readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { hashBytes } from '../../../sketches/hash.js';
import { expiryIn, hasExpired } from '../../wire/item.js';

/** A record: a CRC-32 of the rest, the key's length (1 byte), the value's (2), the key, the value. */
const SHORT_HEAD = 7;
const TOMBSTONE = 0xffff;
/** Format 2 adds a long record: the CRC-32, a zero, the key's length (1) and the value's (3). */
export const LONG_HEAD = 9;

export class DamageError extends Error {
  override readonly name = 'DamageError';

  constructor(path: string, problem: string) {
    super(`${path} is damaged (${problem}); restore the store from a copy`);
  }
}

/** A value of null marks a deletion. */
export function encodeRecord(key: Buffer, value: Buffer | null): Buffer {
  const length = value?.length ?? 0;
  const head = length < TOMBSTONE ? SHORT_HEAD : LONG_HEAD;
  const record = Buffer.allocUnsafe(head + key.length + length);
  if (head === SHORT_HEAD) {
    record[4] = key.length;
    record.writeUInt16LE(value ? length : TOMBSTONE, 5);
  } else {
    [record[4], record[5]] = [0, key.length];
    record.writeUIntLE(length, 6, 3);
  }
  record.set(key, head);
  if (value) record.set(value, head + key.length);
  record.writeUInt32LE(crc32(record.subarray(4)));
  return record;
}

export function isLong(bytes: Buffer, at: number): boolean {
  return bytes[at + 4] === 0;
}

export function isTombstone(bytes: Buffer, at: number): boolean {
  return bytes[at + 5] === 0xff && bytes[at + 6] === 0xff && !isLong(bytes, at);
}

function keyAt(bytes: Buffer, at: number): number {
  return at + (isLong(bytes, at) ? LONG_HEAD : SHORT_HEAD);
}

function keyLength(bytes: Buffer, at: number): number {
  return bytes[at + 4] || bytes[at + 5];
}

function valueAt(bytes: Buffer, at: number): number {
  return keyAt(bytes, at) + keyLength(bytes, at);
}

export function recordLength(bytes: Buffer, at: number): number {
  if (isLong(bytes, at))
    return (
      LONG_HEAD + bytes[at + 5] + (bytes[at + 6] | (bytes[at + 7] << 8) | (bytes[at + 8] << 16))
    );
  const length = bytes[at + 5] | (bytes[at + 6] << 8);
  return SHORT_HEAD + bytes[at + 4] + (length === TOMBSTONE ? 0 : length);
}

/** Deleted or expired. */
export function isDead(bytes: Buffer, at: number): boolean {
  const expiresAt = expiryIn(bytes, valueAt(bytes, at), at + recordLength(bytes, at));
  return isTombstone(bytes, at) || hasExpired({ expiresAt });
}

export function keyOf(bytes: Buffer, at: number): Buffer {
  return bytes.subarray(keyAt(bytes, at), valueAt(bytes, at));
}

export function hasKey(bytes: Buffer, at: number, key: Buffer): boolean {
  if (keyLength(bytes, at) !== key.length) return false;
  const start = keyAt(bytes, at);
  for (let byte = key.length - 1; byte >= 0; byte--)
    if (bytes[start + byte] !== key[byte]) return false;
  return true;
}

export function valueOf(bytes: Buffer, at: number, path: string): Buffer | null {
  const end = at + recordLength(bytes, at);
  if (end > bytes.length || crc32(bytes.subarray(at + 4, end)) !== bytes.readUInt32LE(at)) {
    throw new DamageError(path, 'a record fails its checksum');
  }
  return isTombstone(bytes, at) ? null : Buffer.from(bytes.subarray(valueAt(bytes, at), end));
}

/** Runs are sorted by this, so it is part of the format. It is unsigned. */
export function orderOf(bytes: Buffer, start: number, length: number, seed: number): number {
  return hashBytes(bytes, start, start + length, seed) >>> 0;
}

export function recordOrder(bytes: Buffer, at: number, seed: number): number {
  return orderOf(bytes, keyAt(bytes, at), keyLength(bytes, at), seed);
}

/** What the parts of a store have in common. */
export interface Context {
  folder: string;
  seed: number;
  /** Reads from disk, for lookups. */
  reads: number;
}

/** Synchronous, so that no lookup can straddle a merge that deletes its file. */
export function readAt(fd: number, path: string, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  if (position < 0 || readSync(fd, bytes, 0, length, position) < length)
    throw new DamageError(path, 'it is cut short');
  return bytes;
}
