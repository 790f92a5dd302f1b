import type { BinaryFormat, DecodedTrace } from '../format.js';
import { NEVER, nextUses } from '../next-use.js';
import { fixedDecoder, viewOf, writeFixed } from './fixed-records.js';

const RECORD_BYTES = 24;
const ID_AT = 4;
const SIZE_AT = 12;
const NEXT_AT = 16;
const NO_NEXT = [-1n, 2n ** 63n - 1n];

/** Each record says where its key comes next, which other data would not get right by chance. */
function detect(head: Buffer): boolean {
  const records = Math.floor(head.length / RECORD_BYTES);
  const idOf = (record: number): bigint => head.readBigUInt64LE(record * RECORD_BYTES + ID_AT);
  let confirmed = 0;
  let timeRises = records >= 100;
  for (let record = 0; record < records; record++) {
    const at = record * RECORD_BYTES;
    const next = head.readBigInt64LE(at + NEXT_AT);
    timeRises &&= record === 0 || head.readUInt32LE(at) >= head.readUInt32LE(at - RECORD_BYTES);
    if (NO_NEXT.includes(next)) {
      confirmed++;
    } else if (next <= record || next > 2n ** 40n) {
      return false;
    } else if (next < records) {
      // Files in the wild count positions from 0 or from 1.
      if (![idOf(Number(next) - 1), idOf(Number(next))].includes(idOf(record))) return false;
      confirmed++;
    }
  }
  return confirmed > 0 || (timeRises && head.readUInt32LE(SIZE_AT) > 0);
}

function encode(trace: DecodedTrace): Iterable<Uint8Array> {
  const copies = Array.from(trace.chunks(), ({ keys }) => keys.slice());
  const next = nextUses(copies, trace.keys.size);
  let position = 0;
  return writeFixed(trace, RECORD_BYTES, (bytes, at, id, weight) => {
    const never = next[position] === NEVER;
    bytes.writeUInt32LE(position, at);
    bytes.writeInt32LE(trace.keys.lowOf(id), at + ID_AT);
    bytes.writeInt32LE(trace.keys.highOf(id), at + ID_AT + 4);
    // libCacheSim passes over objects of size 0.
    bytes.writeUInt32LE(Math.max(1, weight), at + SIZE_AT);
    bytes.writeInt32LE(never ? -1 : next[position] + 1, at + NEXT_AT);
    bytes.writeInt32LE(never ? -1 : 0, at + NEXT_AT + 4);
    position++;
  });
}

/** libCacheSim's binary format, little-endian: u32 time, u64 id, u32 size, i64 next access. */
export const oracleGeneral: BinaryFormat = {
  type: 'binary',
  reading: () => ({ key: 'obj_id', size: 'obj_size' }),
  detect,
  decoder: () =>
    fixedDecoder(RECORD_BYTES, (records, batch) => {
      const view = viewOf(records);
      for (let at = 0; at < records.length; at += RECORD_BYTES) {
        const high = view.getInt32(at + ID_AT + 4, true);
        batch.addInteger(high, view.getInt32(at + ID_AT, true), view.getUint32(at + SIZE_AT, true));
      }
    }),
  writer: { keyRange: 'u64', holdsWrites: false, encode },
};
