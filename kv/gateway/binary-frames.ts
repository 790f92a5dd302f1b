/** The packets of memcached's binary protocol. Numbers are big-endian. */

export const REQUEST_MAGIC = 0x80;
const REPLY_MAGIC = 0x81;
export const HEAD_BYTES = 24;

export interface Head {
  magic: number;
  opcode: number;
  keyBytes: number;
  extraBytes: number;
  bodyBytes: number;
  opaque: number;
  cas: bigint;
}

/** Each with memcached's words for it. */
export const FAILURES = {
  notFound: [1, 'Not found'],
  exists: [2, 'Data exists for key.'],
  tooLarge: [3, 'Too large.'],
  invalid: [4, 'Invalid arguments'],
  notStored: [5, 'Not stored.'],
  notANumber: [6, 'Non-numeric server-side value for incr or decr'],
  forbidden: [0x20, 'Auth failure.'],
  unknown: [0x81, 'Unknown command'],
  noMemory: [0x82, 'Out of memory'],
  temporary: [0x86, 'Temporary failure'],
} as const;

export type Failure = keyof typeof FAILURES;

interface Reply {
  status?: number;
  cas?: bigint;
  /** The only extras that a reply has. */
  flags?: number;
  key?: string;
  value?: string;
}

const scratch = Buffer.alloc(HEAD_BYTES + 4);

export function decodeHead(text: string): Head {
  scratch.write(text, 'latin1');
  return {
    magic: scratch[0],
    opcode: scratch[1],
    keyBytes: scratch.readUInt16BE(2),
    extraBytes: scratch[4],
    bodyBytes: scratch.readUInt32BE(8),
    opaque: scratch.readUInt32BE(12),
    cas: scratch.readBigUInt64BE(16),
  };
}

export function encodeReply({ opcode, opaque }: Head, reply: Reply = {}): string {
  const { status = 0, cas = 0n, flags, key = '', value = '' } = reply;
  const extraBytes = flags === undefined ? 0 : 4;
  [scratch[0], scratch[1], scratch[4], scratch[5]] = [REPLY_MAGIC, opcode, extraBytes, 0];
  scratch.writeUInt16BE(key.length, 2);
  scratch.writeUInt16BE(status, 6);
  scratch.writeUInt32BE(extraBytes + key.length + value.length, 8);
  scratch.writeUInt32BE(opaque, 12);
  scratch.writeBigUInt64BE(cas, 16);
  scratch.writeUInt32BE(flags ?? 0, HEAD_BYTES);
  return scratch.toString('latin1', 0, HEAD_BYTES + extraBytes) + key + value;
}

export function encodeFailure(head: Head, failure: Failure, reason?: string): string {
  const [status, words] = FAILURES[failure];
  return encodeReply(head, { status, value: reason ?? words });
}
