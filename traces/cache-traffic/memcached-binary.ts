import { Detail, WRITE } from '../record-batch.js';
import { READ, REMOVE } from '../text/operations.js';
import { MemcachedDialogue } from './memcached-replies.js';
import { answer } from './pending-requests.js';
import type { Protocol } from './protocol.js';
import { type Parser, pass, take } from './stream-reader.js';

const HEADER_BYTES = 24;
const [REQUEST, RESPONSE] = [0x80, 0x81];
const [SUCCESS, NOT_FOUND] = [0, 1];
const MAX_KEY_BYTES = 250;
const MAX_BODY_BYTES = 2 ** 30;

interface Command {
  meaning: number;
  extrasBytes: number;
  details: number;
  isQuiet: boolean;
}

/** Every reply to a read has a CAS number. */
const FAMILIES: [
  meaning: number,
  extras: number,
  details: number,
  loud: number[],
  quiet: number[],
][] = [
  [READ, 0, Detail.WantsCas, [0x00, 0x0c], [0x09, 0x0d]],
  [READ, 4, Detail.Passes, [0x1d, 0x23], [0x1e, 0x24]],
  [WRITE, 8, 0, [0x01, 0x02, 0x03], [0x11, 0x12, 0x13]],
  [WRITE, 20, Detail.Unsized, [0x05, 0x06], [0x15, 0x16]],
  [WRITE, 0, Detail.Unsized, [0x0e, 0x0f], [0x19, 0x1a]],
  [REMOVE, 0, 0, [0x04], [0x14]],
];
const COMMANDS = new Map<number, Command>(
  FAMILIES.flatMap(([meaning, extrasBytes, details, loud, quiet]) =>
    [...loud, ...quiet].map((opcode): [number, Command] => [
      opcode,
      { meaning, extrasBytes, details, isQuiet: quiet.includes(opcode) },
    ]),
  ),
);

interface Header {
  opcode: number;
  keyBytes: number;
  extrasBytes: number;
  valueBytes: number;
  status: number;
  opaque: string;
}

function headerIn(text: string, magic: number): Header | undefined {
  const byte = (at: number): number => text.charCodeAt(at);
  const pair = (at: number): number => 256 * byte(at) + byte(at + 1);
  const [keyBytes, extrasBytes] = [pair(2), byte(4)];
  const valueBytes = 2 ** 16 * pair(8) + pair(10) - keyBytes - extrasBytes;
  const isSound = keyBytes <= MAX_KEY_BYTES && valueBytes >= 0 && valueBytes <= MAX_BODY_BYTES;
  if (byte(0) !== magic || byte(5) !== 0 || !isSound) return undefined;
  const [opcode, status, opaque] = [byte(1), pair(6), text.slice(12, 16)];
  return { opcode, keyBytes, extrasBytes, valueBytes, status, opaque };
}

/** Undefined unless the header is for a key, and has the shape that its opcode calls for. */
function commandOf(header: Header | undefined): Command | undefined {
  const command = header?.keyBytes ? COMMANDS.get(header.opcode) : undefined;
  const fits = command?.meaning === WRITE || header?.valueBytes === 0;
  return fits && command?.extrasBytes === header?.extrasBytes ? command : undefined;
}

class BinaryDialogue extends MemcachedDialogue {
  *requests(): Parser {
    const { log, awaited } = this;
    for (let header; (header = headerIn(yield take(HEADER_BYTES), REQUEST));) {
      const { opcode, keyBytes, extrasBytes, valueBytes, opaque } = header;
      const front = extrasBytes + keyBytes > 0 ? yield take(extrasBytes + keyBytes) : '';
      const key = front.slice(extrasBytes);
      const { meaning, details = 0, isQuiet = false } = commandOf(header) ?? {};
      const read =
        meaning === READ ? log.read(key, details | (isQuiet ? Detail.AmongMany : 0)) : undefined;
      const isBare = front.startsWith('\0'.repeat(8)) && details === 0;
      if (meaning === undefined) log.skip();
      else if (!read) log.write(key, meaning, valueBytes, isBare ? Detail.Bare : details);
      // A quiet write is answered only if it fails.
      awaited.expect({ codes: [String(opcode)], key, opaque, isQuiet, read });
      if (valueBytes > 0) yield pass(valueBytes);
    }
  }

  *replies(): Parser {
    for (let header; (header = headerIn(yield take(HEADER_BYTES), RESPONSE));) {
      const { opcode, keyBytes, extrasBytes, valueBytes, status, opaque } = header;
      const front = extrasBytes + keyBytes > 0 ? yield take(extrasBytes + keyBytes) : '';
      const key = front.slice(extrasBytes) || undefined;
      const read = this.awaited.match(String(opcode), { key, opaque });
      if (read && status === SUCCESS) answer(read, valueBytes);
      if (read && status === NOT_FOUND) answer(read);
      if (valueBytes > 0) yield pass(valueBytes);
    }
  }
}

export const memcachedBinary: Protocol = {
  scheme: 'memcached',
  findRequest(text) {
    for (let at = -1; (at = text.indexOf('\x80', at + 1)) >= 0 && at + HEADER_BYTES <= text.length;)
      if (commandOf(headerIn(text.slice(at, at + HEADER_BYTES), REQUEST))) return at;
    return -1;
  },
  open: (log) => new BinaryDialogue(log),
};
