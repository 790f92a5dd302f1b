import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { TruncatedError } from '../errors.js';
import type { BinaryFormat } from '../format.js';
import { type RecordBatch, WRITE } from '../record-batch.js';
import { READ, REMOVE } from '../text/operations.js';
import { fixedDecoder, viewOf } from './fixed-records.js';

/** It opens and closes the header. */
const MAGIC = 0x123456789abcdef0n;
const HEADER_SIZES = [8192, 1024];
/** Of versions 1 to 8. Those after 3 only add features, which are not used. */
const RECORD_SIZES = [24, 28, 36, 40, 44, 52, 68, 100];
/** By libCacheSim's numbers: 3 to 11 are memcached's storage commands, 13 is write and 14 update. */
const MEANINGS = Uint8Array.from({ length: 256 }, (_, code) => {
  if (code === 9) return REMOVE;
  return code >= 3 && code <= 14 && code !== 12 ? WRITE : READ;
});

interface Header {
  bytes: number;
  version: number;
  requests: number;
}

function hasMagic(head: Buffer, at: number): boolean {
  return head.length >= at + 8 && head.readBigUInt64LE(at) === MAGIC;
}

function readHeader(head: Buffer): Header {
  const bytes = HEADER_SIZES.find((size) => hasMagic(head, size - 8));
  if (!hasMagic(head, 0) || !bytes)
    throw new InputError('the lcs header is missing or cut off; check the file and --format');
  // The first headers describe the record, and every converter wrote version 1's.
  const isFirstKind = head.toString('latin1', 8, 13) === '<IQIQ' && head.readUInt32LE(1004) === 24;
  const version = isFirstKind ? 1 : Number(head.readBigUInt64LE(8));
  if (version < 1 || version > RECORD_SIZES.length)
    throw new InputError('only versions 1 to 8 of lcs are known; convert it to oracleGeneral');
  return { bytes, version, requests: Number(head.readBigInt64LE(isFirstKind ? 488 : 24)) };
}

function addRecords(records: Buffer, version: number, expiry: boolean, batch: RecordBatch): void {
  const view = viewOf(records);
  for (let at = 0; at < records.length; at += RECORD_SIZES[version - 1]) {
    const isHuge = version >= 3 && view.getUint32(at + 16, true) !== 0;
    const bytes = isHuge ? 2 ** 32 - 1 : view.getUint32(at + 12, true);
    batch.addInteger(view.getInt32(at + 8, true), view.getInt32(at + 4, true), bytes);
    if (version >= 2) batch.qualify(MEANINGS[records[at + (version === 2 ? 16 : 20)]], 1);
    if (expiry)
      batch.setLifetime(view.getUint32(at, true), Math.max(0, view.getInt32(at + 24, true)));
  }
}

/** libCacheSim's own format: a header, and then little-endian records. */
export const lcs: BinaryFormat = {
  type: 'binary',
  detect: (head) => hasMagic(head, 0),
  reading({ expiry }, head) {
    const { version } = readHeader(head);
    return {
      key: 'obj_id',
      operation: version >= 2 ? 'op' : undefined,
      size: 'obj_size',
      lifetime: expiry && version >= 3 ? 'ttl, from clock_time' : undefined,
    };
  },
  decoder({ expiry = false }, head) {
    const { bytes: headerBytes, version, requests } = readHeader(head);
    const body = fixedDecoder(RECORD_SIZES[version - 1], (records, batch) =>
      addRecords(records, version, expiry, batch),
    );
    let toSkip = headerBytes;
    let missing = requests;
    return {
      decode(bytes, batch, atEnd): number {
        const skipped = Math.min(toSkip, bytes.length);
        toSkip -= skipped;
        const used = body.decode(bytes.subarray(skipped), batch, atEnd);
        missing -= used / RECORD_SIZES[version - 1];
        if (atEnd && missing > 0)
          throw new TruncatedError(`the last ${formatCount(missing)} records are cut off`);
        return skipped + used;
      },
    };
  },
};
