import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import type { Decoder } from '../format.js';
import { viewOf } from '../formats/fixed-records.js';
import { LIMITS } from '../limits.js';
import type { TraceOptions } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import { type FrameReader, linkLayerFor } from './frame-reader.js';
import type { LinkLayer } from './link-layer.js';

/** Microsecond and nanosecond time stamps. */
const MAGICS = [0xa1b2c3d4, 0xa1b23c4d];
const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;

export function isPcap(bytes: Buffer, at = 0): boolean {
  if (bytes.length < at + 4) return false;
  return MAGICS.includes(bytes.readUInt32BE(at)) || MAGICS.includes(bytes.readUInt32LE(at));
}

export class PcapDecoder implements Decoder {
  private link: LinkLayer | undefined;
  private little = true;
  private packets = 0;

  constructor(
    private readonly reader: FrameReader,
    private readonly options: TraceOptions,
  ) {}

  decode(bytes: Buffer, batch: RecordBatch): number {
    const view = viewOf(bytes);
    let at = 0;
    while (at + RECORD_HEADER_BYTES <= bytes.length) {
      // Files joined with cat repeat the header. Its version field tells it from a time stamp.
      const opensFile = (bytes[at] === 0xa1 || bytes[at + 3] === 0xa1) && isPcap(bytes, at);
      if (!this.link || (opensFile && bytes[at + 4] + bytes[at + 5] === 2)) {
        if (at + FILE_HEADER_BYTES > bytes.length) break;
        this.little = bytes[at] !== 0xa1;
        // The upper half describes the frame check sequence.
        this.link = linkLayerFor(view.getUint32(at + 20, this.little) & 0xffff, this.options);
        at += FILE_HEADER_BYTES;
        continue;
      }
      const captured = view.getUint32(at + 8, this.little);
      if (captured > LIMITS.captureRecordBytes) {
        const size = formatCount(captured);
        throw new InputError(
          `packet ${this.packets + 1} claims ${size} bytes; the capture is damaged`,
        );
      }
      const start = at + RECORD_HEADER_BYTES;
      if (start + captured > bytes.length) break;
      at = start + captured;
      this.packets++;
      this.reader.add(this.link, bytes, start, at, view.getUint32(start - 4, this.little), batch);
    }
    return at;
  }
}
