import { InputError } from '../../common/errors.js';
import { type FrameReader, linkLayerFor } from '../capture/frame-reader.js';
import type { LinkLayer } from '../capture/link-layer.js';
import { PacketReader } from '../capture/packet.js';
import { CAPTURE_HEAD_BYTES, captureDecoder } from '../capture/reading.js';
import type { BinaryFormat, Decoder } from '../format.js';
import type { TraceOptions } from '../options.js';
import { RecordBatch } from '../record-batch.js';

const HEADER_BYTES = 16;
const EXTENSION_BYTES = 8;
const MORE_HEADERS = 0x80;
const LAST_TYPE = 48;
/** Provenance and padding. */
const NOT_PACKETS = [27, 48];

/** Record types, each with the bytes before its frame and the frame's pcap link type. */
const FRAMINGS: [types: number[], skip: number, linkType: number][] = [
  [[2, 11, 16, 20], 2, 1],
  [[1, 10, 15, 19], 0, 50],
  [[5, 17], 4, 50],
  // ATM: what is left of the LLC/SNAP header ends with an Ethernet type, as Cisco's HDLC does.
  [[3, 4], 8, 104],
  [[22, 23], 0, 101],
];

function container(reader: FrameReader, options: TraceOptions): Decoder {
  const framings: ({ skip: number; link: LinkLayer } | undefined)[] = [];
  for (const [types, skip, linkType] of FRAMINGS)
    for (const type of types) framings[type] = { skip, link: linkLayerFor(linkType, options) };
  let records = 0;
  return {
    decode(bytes, batch): number {
      let at = 0;
      while (at + HEADER_BYTES <= bytes.length) {
        const type = bytes[at + 8] & ~MORE_HEADERS;
        const end = at + bytes.readUInt16BE(at + 10);
        if (end < at + HEADER_BYTES || type === 0 || type > LAST_TYPE)
          throw new InputError(`record ${records + 1} is not ERF; the capture is damaged`);
        if (end > bytes.length) break;
        let start = at + HEADER_BYTES;
        for (let flag = at + 8; bytes[flag] & MORE_HEADERS && start < end; start += EXTENSION_BYTES)
          flag = start;
        const framing = framings[type];
        const wireBytes = bytes.readUInt16BE(at + 14);
        if (framing) reader.add(framing.link, bytes, start + framing.skip, end, wireBytes, batch);
        else if (!NOT_PACKETS.includes(type)) batch.skipped++;
        records++;
        at = end;
      }
      return at;
    },
  };
}

/** There is no magic number, but other data does not chain into records that hold IP packets. */
function detect(head: Buffer): boolean {
  const batch = new RecordBatch();
  try {
    const used = container(new PacketReader('source'), {}).decode(head, batch, false);
    return batch.length > batch.skipped && (batch.length > 2 || used === head.length);
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Endace's Extensible Record Format. */
export const erf: BinaryFormat = {
  type: 'binary',
  headBytes: CAPTURE_HEAD_BYTES,
  detect,
  decoder: (options, head) => captureDecoder(container, head, options),
};
