import { readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { hashBytes } from '../../../sketches/hash.js';
import { expiryIn, hasExpired } from '../../item.js';

/** A record: a CRC-32 of the rest, the key's length (1 byte), the value's (2), the key, the value. */
export const RECORD_HEAD = 7;
const TOMBSTONE = 0xffff;

export class DamageError extends Error {
  override readonly name = 'DamageError';

  constructor(path: string, problem: string) {
    super(`${path} is damaged (${problem}); restore the store from a copy`);
  }
}

/** A value of null marks a deletion. */
export function encodeRecord(key: Buffer, value: Buffer | null): Buffer {
  const record = Buffer.allocUnsafe(RECORD_HEAD + key.length + (value?.length ?? 0));
  record[4] = key.length;
  record.writeUInt16LE(value?.length ?? TOMBSTONE, 5);
  record.set(key, RECORD_HEAD);
  if (value) record.set(value, RECORD_HEAD + key.length);
  record.writeUInt32LE(crc32(record.subarray(4)));
  return record;
}

export function isTombstone(bytes: Buffer, at: number): boolean {
  return bytes[at + 5] === 0xff && bytes[at + 6] === 0xff;
}

export function recordLength(bytes: Buffer, at: number): number {
  return (
    RECORD_HEAD +
    bytes[at + 4] +
    (isTombstone(bytes, at) ? 0 : bytes[at + 5] | (bytes[at + 6] << 8))
  );
}

/** Deleted or expired. */
export function isDead(bytes: Buffer, at: number): boolean {
  const expiresAt = expiryIn(bytes, at + RECORD_HEAD + bytes[at + 4], at + recordLength(bytes, at));
  return isTombstone(bytes, at) || hasExpired({ expiresAt });
}

export function keyOf(bytes: Buffer, at: number): Buffer {
  return bytes.subarray(at + RECORD_HEAD, at + RECORD_HEAD + bytes[at + 4]);
}

export function hasKey(bytes: Buffer, at: number, key: Buffer): boolean {
  if (bytes[at + 4] !== key.length) return false;
  for (let byte = key.length - 1; byte >= 0; byte--)
    if (bytes[at + RECORD_HEAD + byte] !== key[byte]) return false;
  return true;
}

export function valueOf(bytes: Buffer, at: number, path: string): Buffer | null {
  const end = at + recordLength(bytes, at);
  if (end > bytes.length || crc32(bytes.subarray(at + 4, end)) !== bytes.readUInt32LE(at)) {
    throw new DamageError(path, 'a record fails its checksum');
  }
  return isTombstone(bytes, at)
    ? null
    : Buffer.from(bytes.subarray(at + RECORD_HEAD + bytes[at + 4], end));
}

/** Runs are sorted by this, so it is part of the format. It is unsigned. */
export function orderOf(bytes: Buffer, start: number, length: number, seed: number): number {
  return hashBytes(bytes, start, start + length, seed) >>> 0;
}

export function recordOrder(bytes: Buffer, at: number, seed: number): number {
  return orderOf(bytes, at + RECORD_HEAD, bytes[at + 4], seed);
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
