import { choose } from '../../common/errors.js';
import { KEY_DESCRIPTIONS } from '../capture/reading.js';
import type { BinaryFormat } from '../format.js';
import { KeyKind } from '../keys.js';
import type { CaptureKey } from '../options.js';
import { fixedDecoder, writeFixed } from './fixed-records.js';

export const FIVE_TUPLE_BYTES = 13;

/** Where each key lies in a record. */
const KEY_PARTS: Record<
  Exclude<CaptureKey, 'command'>,
  [kind: KeyKind, start: number, end: number]
> = {
  source: [KeyKind.Address, 0, 4],
  destination: [KeyKind.Address, 4, 8],
  pair: [KeyKind.AddressPair, 0, 8],
  'five-tuple': [KeyKind.FiveTuple, 0, FIVE_TUPLE_BYTES],
};

/** The sketch literature's 13-byte flow records: two IPv4 addresses, two ports, the protocol. */
export const fiveTuple: BinaryFormat = {
  type: 'binary',
  reading: ({ key = 'five-tuple' }) => ({ key: KEY_DESCRIPTIONS[key] }),
  decoder(options) {
    const [kind, start, end] = choose(KEY_PARTS, options.key ?? 'five-tuple', 'key');
    return fixedDecoder(FIVE_TUPLE_BYTES, (records, batch) => {
      for (let at = 0; at < records.length; at += FIVE_TUPLE_BYTES) {
        batch.appendKey(records, at + start, at + end);
        batch.finishKey(kind, 1);
      }
    });
  },
  writer: {
    keyRange: 'five-tuple',
    holdsWrites: false,
    encode: (trace) =>
      writeFixed(trace, FIVE_TUPLE_BYTES, (bytes, at, id) =>
        trace.keys.bytesOf(id).copy(bytes, at),
      ),
  },
};
