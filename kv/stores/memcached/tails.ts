import { randomUUID } from 'node:crypto';
import type { MetaReply } from './link.js';

/**
 * memcached's usual limit of 1 MiB counts the key and its own header too. So the end of a value that
 * is near the limit goes under a key of its own, which is written first and never used again.
 */

const MAX_HEAD_BYTES = 2 ** 20 - 2 ** 10;
const TAIL_PREFIX = 'p4squid:tail:';
const TAIL_KEY_BYTES = TAIL_PREFIX.length + randomUUID().length;
/** The memcached flags of an item that starts with its tail's key. */
const HAS_TAIL = 0x53515401;

interface Split {
  head: Buffer;
  flags: number;
  tail?: { key: Buffer; bytes: Buffer };
}

export function splitTail(value: Buffer): Split {
  if (value.length <= MAX_HEAD_BYTES) return { head: value, flags: 0 };
  const key = Buffer.from(TAIL_PREFIX + randomUUID());
  const head = Buffer.concat([key, value.subarray(0, MAX_HEAD_BYTES)]);
  return { head, flags: HAS_TAIL, tail: { key, bytes: value.subarray(MAX_HEAD_BYTES) } };
}

/** If memcached has evicted the tail, the reply keeps its CAS value and loses its bytes. */
export async function joinTail(
  reply: MetaReply,
  read: (key: Buffer) => Promise<MetaReply>,
): Promise<MetaReply> {
  const { value: head, flags } = reply;
  if (
    Number(flags.f) !== HAS_TAIL ||
    head?.toString('latin1', 0, TAIL_PREFIX.length) !== TAIL_PREFIX
  )
    return reply;
  const { value: tail } = await read(head.subarray(0, TAIL_KEY_BYTES));
  const value = tail && Buffer.concat([head.subarray(TAIL_KEY_BYTES), tail]);
  return { ...reply, flags: { ...flags, f: '0' }, value };
}
