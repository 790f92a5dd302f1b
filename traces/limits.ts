/** Bounds that stop a damaged file from taking the machine's memory or hours of its time. */
export const LIMITS = {
  lineBytes: 2 ** 20,
  captureRecordBytes: 2 ** 24,
  /** Requests that one row may stand for: an ARC run, an SPC transfer, Meta's `op_count`. */
  runLength: 2 ** 24,
  distinctKeys: 2 ** 29,
  /** All distinct keys that are not plain integers, together, where their text is kept. */
  keyBytes: 2 ** 31 - 1,
  generatorKeys: 2 ** 28,
} as const;

export const USE_A_PART = 'use a part of the trace, with --sample 0.1 or --limit';
