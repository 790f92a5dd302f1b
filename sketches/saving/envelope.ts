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

/**
 * These numbers are part of the format, and so is the order of each kind's fields. A field is an f64
 * unless it has a type here, and a flag is 0 or 1. See fields.ts for arrays, and items.ts for items.
 *
 * HeavyHitters: counters, gamma, delta, the level, how many levels have been set, room above water,
 *   `random`, lower key halves i32[], upper halves i32[], counters f64[], the number of text and byte
 *   keys, and each as an item.
 * CountMin: bytes, rows, pooled flag, conservative flag, seed, and `pools` or the counters u32[].
 * Histogram: log2 of the buckets, size, `random`, tags (u16[] from 2^17 buckets on, else u32[]), `pools`.
 * CuckooFilter: expected keys, semi-sorted flag, seed, size, `random`, three cells a bucket u16[].
 * QMax: q, `settings`, the last pivot (NaN for none), `random`, `entries`.
 * Int32QMax: q, `settings`, the top values i32[].
 * DeamortizedQMax: as QMax, but before `entries` a flag for a pass under way, and if so its five
 *   offsets from the highest down, and its pivot.
 * HeapQMax: q, `entries` in the heap's order.
 * Share: `head`, node, the kind of batch as text, the batch u8[].
 * Snapshot: `head`, the cells f64[].
 *
 * `random`: the generator's four words i32[].
 * `pools`: two words for each pool u32[], and each pool's configuration u16[].
 * `settings`: gamma, alpha, delta, exact-pivot flag, seed.
 * `entries`: the values f64[], and an item for each.
 * `head`: life, batches, a flag for a scope, and if so its rows, width, seed, start and end.
 */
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
