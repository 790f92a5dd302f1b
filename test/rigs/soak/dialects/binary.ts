import { lifeOf } from '../values.js';
import type { Dialect } from './dialect.js';

const HEAD_BYTES = 24;
const OPCODES = { set: 1, cas: 1, add: 2, replace: 3, delete: 4, incr: 5, noop: 10, getk: 12 };
/** Added to a write's opcode. */
const QUIET = 0x10;
const CODES: Partial<Record<number, string>> = {
  0: 'ok',
  1: 'not found',
  2: 'exists',
  0x86: 'SERVER_ERROR',
};

function packet(opcode: number, key = '', extras = Buffer.alloc(0), value = '', cas = 0n): string {
  const head = Buffer.alloc(HEAD_BYTES);
  [head[0], head[1], head[4]] = [0x80, opcode, extras.length];
  head.writeUInt16BE(key.length, 2);
  head.writeUInt32BE(extras.length + key.length + value.length, 8);
  head.writeBigUInt64BE(cas, 16);
  return head.toString('latin1') + extras.toString('latin1') + key + value;
}

export const BINARY: Dialect = {
  name: 'binary',
  get: (keys) => keys.map((key) => packet(OPCODES.getk, key)).join(''),
  write({ kind, key, value, isQuiet, cas }) {
    const flagsAndExpiry = Buffer.alloc(kind === 'delete' ? 0 : 8);
    if (kind !== 'delete') flagsAndExpiry.writeUInt32BE(lifeOf(value), 4);
    return packet(OPCODES[kind] + (isQuiet ? QUIET : 0), key, flagsAndExpiry, value, cas);
  },
  incr(key, step) {
    // An expiry of all ones says not to create the key.
    const extras = Buffer.alloc(20, 0xff);
    extras.writeBigUInt64BE(step);
    return packet(OPCODES.incr, key, extras);
  },
  ping: packet(OPCODES.noop),
  parse(unread) {
    if (unread.length < HEAD_BYTES) return undefined;
    const head = Buffer.from(unread.slice(0, HEAD_BYTES), 'latin1');
    const [opcode, status] = [head[1], head.readUInt16BE(6)];
    const length = HEAD_BYTES + head.readUInt32BE(8);
    if (unread.length < length) return undefined;
    if (opcode === OPCODES.noop) return { code: 'noop', length };
    const keyAt = HEAD_BYTES + head[4];
    const valueAt = keyAt + head.readUInt16BE(2);
    const [key, value] = [unread.slice(keyAt, valueAt), unread.slice(valueAt, length)];
    if (status !== 0 || !value) return { code: CODES[status] ?? `status ${status}`, length };
    if (opcode === OPCODES.incr)
      return {
        code: 'VALUE',
        length,
        value: String(Buffer.from(value, 'latin1').readBigUInt64BE()),
      };
    return { code: 'VALUE', length, key, value, cas: head.readBigUInt64BE(16) || undefined };
  },
  codes: { pong: 'noop', miss: 'not found', noCounter: 'not found' },
  outcomes: {
    set: { ok: 'acknowledged' },
    add: { ok: 'acknowledged', exists: 'not stored' },
    replace: { ok: 'acknowledged', 'not found': 'not stored' },
    delete: { ok: 'acknowledged', 'not found': 'acknowledged' },
    cas: { ok: 'acknowledged', exists: 'changed', 'not found': 'not stored' },
  },
  silence: 'acknowledged',
};
