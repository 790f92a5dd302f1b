export const CAPTURE_KEYS = ['source', 'destination', 'pair', 'five-tuple'] as const;
export type CaptureKey = (typeof CAPTURE_KEYS)[number];

export interface TraceOptions {
  /** Overrides detection. */
  format?: string;
  /** What identifies a packet's request. The default is the outermost source address. */
  key?: CaptureKey;
  /** CSV columns that together form the key: header names, or numbers from 1. */
  keyColumns?: readonly string[];
  /** One character, or `tab` or `space`. */
  delimiter?: string;
  /** Whether a text or CSV trace starts with a header row. */
  header?: boolean;
  /** Lines to pass over at the top of a text trace. */
  skipLines?: number;
  /** Keep what comes before a cut-off tail, with a warning, instead of failing. */
  allowTruncated?: boolean;
  /** Seeds generators that name no seed of their own. */
  seed?: number;
  onWarning?: (message: string) => void;
}
