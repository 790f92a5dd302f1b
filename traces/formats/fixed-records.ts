import type { DecodedTrace, Decoder } from '../format.js';
import type { RecordBatch } from '../record-batch.js';

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A decoder for records of one size. `decodeAll` gets whole records only. */
export function fixedDecoder(
  recordBytes: number,
  decodeAll: (records: Buffer, batch: RecordBatch) => void,
): Decoder {
  return {
    decode(bytes, batch): number {
      const used = bytes.length - (bytes.length % recordBytes);
      decodeAll(bytes.subarray(0, used), batch);
      return used;
    },
  };
}

export function* writeFixed(
  trace: DecodedTrace,
  recordBytes: number,
  write: (record: Buffer, at: number, id: number, weight: number) => void,
): Generator<Uint8Array> {
  for (const { keys, weights } of trace.chunks()) {
    const bytes = Buffer.alloc(keys.length * recordBytes);
    keys.forEach((id, index) => write(bytes, index * recordBytes, id, weights[index]));
    yield bytes;
  }
}
