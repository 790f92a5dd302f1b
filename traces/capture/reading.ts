import { InputError } from '../../common/errors.js';
import { CacheTrafficReader } from '../cache-traffic/traffic-reader.js';
import type { Decoder, DescribedDecoder } from '../format.js';
import type { CaptureKey, TraceOptions } from '../options.js';
import { RecordBatch } from '../record-batch.js';
import type { FrameReader } from './frame-reader.js';
import { PacketReader } from './packet.js';

/** How much of a capture is searched for cache traffic. */
export const CAPTURE_HEAD_BYTES = 2 ** 23;
/** Of the IP packets. A backbone's capture may well have a cache's connection among its others. */
const LEAST_CACHE_SHARE = 0.01;

export const KEY_DESCRIPTIONS: Record<CaptureKey, string> = {
  source: 'the source address',
  destination: 'the destination address',
  pair: 'both addresses',
  'five-tuple': 'the five-tuple',
  command: 'each key of a memcached or Redis command',
};

/** A container's decoder, which hands its frames to the reader. */
type Container = (reader: FrameReader, options: TraceOptions) => Decoder;

function isCacheTraffic(container: Container, head: Buffer, options: TraceOptions): boolean {
  const [reader, batch] = [new CacheTrafficReader(), new RecordBatch()];
  try {
    container(reader, {}).decode(head, batch, false);
  } catch (error) {
    // The real reading reports the damage.
    if (!(error instanceof InputError)) throw error;
  }
  reader.flush(batch, true);
  const { all, ofCaches } = reader.packets;
  if (batch.length === 0) return false;
  if (ofCaches >= LEAST_CACHE_SHARE * all) return true;
  options.onWarning?.('a few packets have memcached or Redis commands; --key command reads those');
  return false;
}

/** Each packet is a request, unless the capture is of a cache's traffic. */
export function captureDecoder(
  container: Container,
  head: Buffer,
  options: TraceOptions,
): DescribedDecoder {
  const key = options.key ?? (isCacheTraffic(container, head, options) ? 'command' : 'source');
  const reader: FrameReader =
    key === 'command' ? new CacheTrafficReader(options.onWarning) : new PacketReader(key);
  const frames = container(reader, options);
  const parts =
    key === 'command'
      ? { operation: 'the command', size: 'the value’s length' }
      : { size: 'the IP length', isOfPackets: true };
  return {
    reading: { key: KEY_DESCRIPTIONS[key], ...parts },
    decode(bytes, batch, atEnd): number {
      const used = frames.decode(bytes, batch, atEnd);
      reader.flush?.(batch, atEnd);
      return used;
    },
  };
}
