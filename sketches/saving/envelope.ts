import { isUint8Array } from 'node:util/types';
import { crc32 } from 'node:zlib';
import { InputError } from '../../common/errors.js';
import { shown } from '../checks.js';
import { FieldReader, FieldWriter } from './fields.js';

/** The magic, the kind, the version, the fields, and a CRC-32 of all that. See docs/sketches.md. */
const MAGIC = Buffer.from('P4SK');
const HEAD_BYTES = MAGIC.length + 2;
const CHECKSUM_BYTES = 4;
const VERSION = 1;

/** These numbers are part of the format. */
const KINDS = {
  HeavyHitters: 1,
  CountMin: 2,
  Histogram: 3,
  CuckooFilter: 4,
  QMax: 5,
  Int32QMax: 6,
  DeamortizedQMax: 7,
  HeapQMax: 8,
  Share: 9,
  Snapshot: 10,
};
type Kind = keyof typeof KINDS;

export function save(kind: Kind, write: (fields: FieldWriter) => void): Uint8Array {
  const fields = new FieldWriter();
  write(fields);
  const { written } = fields;
  const bytes = Buffer.alloc(HEAD_BYTES + written.length + CHECKSUM_BYTES);
  bytes.set([...MAGIC, KINDS[kind], VERSION]);
  bytes.set(written, HEAD_BYTES);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

/** `read` sees only bytes that pass their checksum, so damage never leads to an allocation. */
export function load<T>(kind: Kind, saved: Uint8Array, read: (fields: FieldReader) => T): T {
  if (!isUint8Array(saved))
    throw new InputError(`a saved ${kind} must be a Uint8Array or a Buffer, not ${shown(saved)}`);
  const bytes = Buffer.from(saved.buffer, saved.byteOffset, saved.length);
  if (!MAGIC.equals(bytes.subarray(0, MAGIC.length)))
    throw new InputError(`these bytes are not a saved ${kind}; pass them just as they were saved`);
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < HEAD_BYTES || crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end))
    throw new InputError(`the saved ${kind} is damaged or cut short; use another copy`);
  const [number, version] = bytes.subarray(MAGIC.length, HEAD_BYTES);
  const found = Object.keys(KINDS).find((name) => KINDS[name as Kind] === number);
  if (!found || version !== VERSION)
    throw new InputError(
      `these bytes are of kind ${number}, version ${version}, from a later release; upgrade p4squid`,
    );
  if (found !== kind)
    throw new InputError(`these bytes are a saved ${found}, not a ${kind}; load them as that`);
  const fields = new FieldReader(bytes.subarray(HEAD_BYTES, end));
  const loaded = read(fields);
  fields.expect(fields.left === 0);
  return loaded;
}
