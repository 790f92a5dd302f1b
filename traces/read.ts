import type { TraceOptions } from './options.js';
import { Trace, type TraceInput } from './trace.js';

export interface Request {
  /** As a person would write it: `42`, `10.0.0.1`, `user:7`. */
  key: string;
  write: boolean;
  /** Bytes, where the format records them, and otherwise 1. */
  weight: number;
}

/** Streams a trace's requests, one object each. */
export async function* readTrace(
  input: TraceInput,
  options?: TraceOptions,
): AsyncGenerator<Request> {
  const trace = await Trace.open(input, options);
  for await (const { keys, weights } of trace.chunks()) {
    for (const [at, id] of keys.entries()) {
      yield { key: trace.keys.textOf(id < 0 ? ~id : id), write: id < 0, weight: weights[at] };
    }
  }
}
