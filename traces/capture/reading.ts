import type { CaptureKey, TraceOptions } from '../options.js';
import type { Reading } from '../reading.js';

export const KEY_DESCRIPTIONS: Record<CaptureKey, string> = {
  source: 'the source address',
  destination: 'the destination address',
  pair: 'both addresses',
  'five-tuple': 'the five-tuple',
};

export function captureReading({ key = 'source' }: TraceOptions): Reading {
  return { key: KEY_DESCRIPTIONS[key], size: 'the IP length' };
}
