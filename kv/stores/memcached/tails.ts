import { randomUUID } from 'node:crypto';
import type { Dialogue } from './link.js';
import type { MetaReply } from './reply.js';

/**
 * memcached's usual limit of 1 MiB counts the key and its own header too. So the end of a value that
 * passes it goes under a key of its own, which is written first and never used again.
 */

const MAX_HEAD_BYTES = 2 ** 20 - 2 ** 10;
/** On a 64-bit server: its header, a CAS value, the key's zero and the value's line ending. */
const OVERHEAD_BYTES = 48 + 8 + 1 + 2;
const TAIL_PREFIX = 'p4squid:tail:';
const TAIL_KEY_BYTES = TAIL_PREFIX.length + randomUUID().length;
/** The memcached flags of an item that starts with its tail's key. */
export const HAS_TAIL = 0x53515401;

export function isSurelySmall(value: Buffer): boolean {
  return value.length <= MAX_HEAD_BYTES;
}

/** It must be known beforehand, since a write that is too large removes the old item. */
export function* fitsOneItem(key: Buffer, value: Buffer, flags: number): Dialogue<boolean> {
  if (isSurelySmall(value)) return true;
  const limit = Number((yield { command: 'stats settings' }).statistics?.item_size_max);
  return OVERHEAD_BYTES + key.length + (flags ? 4 : 0) + value.length <= limit;
}

export function splitTail(value: Buffer): { head: Buffer; tailKey: Buffer; tail: Buffer } {
  const tailKey = Buffer.from(TAIL_PREFIX + randomUUID());
  const head = Buffer.concat([tailKey, value.subarray(0, MAX_HEAD_BYTES)]);
  return { head, tailKey, tail: value.subarray(MAX_HEAD_BYTES) };
}

export function tailKeyIn({ value, flags }: MetaReply): Buffer | undefined {
  const hasTail =
    flags === HAS_TAIL && value?.toString('latin1', 0, TAIL_PREFIX.length) === TAIL_PREFIX;
  return hasTail ? value.subarray(0, TAIL_KEY_BYTES) : undefined;
}

export function joinTail(head: Buffer, tail: Buffer): Buffer {
  return Buffer.concat([head.subarray(TAIL_KEY_BYTES), tail]);
}
