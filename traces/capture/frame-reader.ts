import type { TraceOptions } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import { LINK_LAYERS, type LinkLayer, NOT_IP } from './link-layer.js';

/** Turns captured frames into requests. */
export interface FrameReader {
  /** `wireBytes` is the frame's length before the capture cut it short. */
  add(
    link: LinkLayer,
    bytes: Buffer,
    start: number,
    end: number,
    wireBytes: number,
    batch: RecordBatch,
  ): void;
  /** For one that holds requests back. It is called after each stretch of frames. */
  flush?(batch: RecordBatch, atEnd: boolean): void;
}

export function linkLayerFor(linkType: number, { onWarning }: TraceOptions): LinkLayer {
  const known = LINK_LAYERS[linkType];
  if (known) return known;
  onWarning?.(`link type ${linkType} is not supported, so its packets are skipped`);
  return () => NOT_IP;
}
