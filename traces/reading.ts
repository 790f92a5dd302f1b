/** Where a format found each part of a request, in words for the user. */
export interface Reading {
  key: string;
  /** Absent where every request is a read. */
  operation?: string;
  size?: string;
  /** The requests are packets, whose keys are addresses. */
  isOfPackets?: boolean;
  /** Present where the `expiry` option is on and the trace has times and TTLs. */
  lifetime?: string;
}

export function describeReading({ key, operation, size, lifetime }: Reading): string {
  return [
    `key: ${key}`,
    `operation: ${operation ?? 'none, so all are reads'}`,
    `size: ${size ?? 'none'}`,
    ...(lifetime === undefined ? [] : [`expiry: ${lifetime}`]),
  ].join('; ');
}
