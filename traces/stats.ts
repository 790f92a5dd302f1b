import { DigestTable } from './digest-table.js';
import type { TraceOptions } from './options.js';
import { type Popularity, ReadCounts } from './popularity.js';
import { Trace, type TraceInput } from './trace.js';

export interface TraceStats extends Popularity {
  format: string;
  /** Reads. */
  requests: number;
  writes: number;
  /** Keys that are read or written. */
  distinctKeys: number;
  /** Packets with no IP header, and rows that neither read nor write. */
  skipped: number;
  /** The sum of the reads' weights: bytes where the format records them. */
  weight: number;
}

export async function traceStats(input: TraceInput, options?: TraceOptions): Promise<TraceStats> {
  const trace = await Trace.open(input, options, new DigestTable());
  const reads = new ReadCounts();
  let weight = 0;
  for await (const { keys, weights } of trace.chunks()) {
    reads.add(keys, trace.keys.size);
    for (let at = 0; at < keys.length; at++) if (keys[at] >= 0) weight += weights[at];
  }
  const { format, requests, writes, skipped } = trace;
  return {
    format,
    requests,
    writes,
    distinctKeys: trace.keys.size,
    skipped,
    weight,
    ...reads.summary(),
  };
}
