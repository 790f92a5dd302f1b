import { InputError } from '../../common/errors.js';
import type { Decoder } from '../format.js';
import { viewOf } from '../formats/fixed-records.js';
import { LIMITS } from '../limits.js';
import type { TraceOptions } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import { type FrameReader, linkLayerFor } from './frame-reader.js';
import type { LinkLayer } from './link-layer.js';

const SECTION = 0x0a0d0d0a;
const INTERFACE = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
const ENHANCED_PACKET = 6;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
/** The type and length in front, and the length again behind. */
const FRAMING_BYTES = 12;

export function isPcapng(head: Buffer): boolean {
  if (head.length < FRAMING_BYTES || head.readUInt32BE(0) !== SECTION) return false;
  return [head.readUInt32BE(8), head.readUInt32LE(8)].includes(BYTE_ORDER_MAGIC);
}

export class PcapngDecoder implements Decoder {
  private little = true;
  private interfaces: { link: LinkLayer; snapLength: number }[] = [];
  private blocks = 0;

  constructor(
    private readonly reader: FrameReader,
    private readonly options: TraceOptions,
  ) {}

  decode(bytes: Buffer, batch: RecordBatch): number {
    const view = viewOf(bytes);
    let at = 0;
    while (at + FRAMING_BYTES <= bytes.length) {
      const type = view.getUint32(at, this.little);
      if (type === SECTION) {
        this.little = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
        this.interfaces = [];
      }
      const length = view.getUint32(at + 4, this.little);
      if (length < FRAMING_BYTES || length % 4 !== 0 || length > LIMITS.captureRecordBytes) {
        throw this.damaged(`claims ${length} bytes`);
      }
      if (at + length > bytes.length) break;
      const end = at + length - 4;
      if (view.getUint32(end, this.little) !== length)
        throw this.damaged('has two different lengths');
      this.readBlock(type, bytes, view, at + 8, end, batch);
      this.blocks++;
      at += length;
    }
    return at;
  }

  private readBlock(
    type: number,
    bytes: Buffer,
    view: DataView,
    body: number,
    end: number,
    batch: RecordBatch,
  ): void {
    const little = this.little;
    if (type === INTERFACE) {
      if (body + 8 > end) throw this.damaged('is too short');
      const link = linkLayerFor(view.getUint16(body, little), this.options);
      this.interfaces.push({ link, snapLength: view.getUint32(body + 4, little) || Infinity });
    } else if (type === SIMPLE_PACKET) {
      if (body + 4 > end) throw this.damaged('is too short');
      const { link, snapLength } = this.interface(0);
      const wireBytes = view.getUint32(body, little);
      const captured = Math.min(wireBytes, snapLength, end - body - 4);
      this.reader.add(link, bytes, body + 4, body + 4 + captured, wireBytes, batch);
    } else if (type === ENHANCED_PACKET || type === OBSOLETE_PACKET) {
      const start = body + 20;
      const stop = start > end ? Infinity : start + view.getUint32(body + 12, little);
      if (stop > end) throw this.damaged('is shorter than its packet');
      const id =
        type === ENHANCED_PACKET ? view.getUint32(body, little) : view.getUint16(body, little);
      this.reader.add(
        this.interface(id).link,
        bytes,
        start,
        stop,
        view.getUint32(body + 16, little),
        batch,
      );
    }
  }

  private interface(id: number): { link: LinkLayer; snapLength: number } {
    if (id >= this.interfaces.length) throw this.damaged(`names undeclared interface ${id}`);
    return this.interfaces[id];
  }

  private damaged(problem: string): InputError {
    return new InputError(`block ${this.blocks + 1} ${problem}; the capture is damaged`);
  }
}
