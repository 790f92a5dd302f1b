import type { BinaryFormat } from '../format.js';
import { fixedDecoder, viewOf, writeFixed } from './fixed-records.js';

/** Bare integers. Nothing in the content gives their width or byte order, so `--format` must. */
export function integers(bits: 32 | 64, order: 'be' | 'le'): BinaryFormat {
  const width = bits / 8;
  const little = order === 'le';
  const lowAt = little ? 0 : width - 4;
  const highAt = 4 - lowAt;
  const writeWord = little ? 'writeInt32LE' : 'writeInt32BE';
  return {
    type: 'binary',
    reading: () => ({ key: `each ${bits}-bit integer` }),
    decoder: () =>
      fixedDecoder(width, (records, batch) => {
        const view = viewOf(records);
        for (let at = 0; at < records.length; at += width) {
          const high = bits === 64 ? view.getInt32(at + highAt, little) : 0;
          batch.addInteger(high, view.getInt32(at + lowAt, little), 1);
        }
      }),
    writer: {
      keyRange: bits === 32 ? 'u32' : 'u64',
      holdsWrites: false,
      encode: (trace) =>
        writeFixed(trace, width, (bytes, at, id) => {
          bytes[writeWord](trace.keys.lowOf(id), at + lowAt);
          if (bits === 64) bytes[writeWord](trace.keys.highOf(id), at + highAt);
        }),
    },
  };
}
