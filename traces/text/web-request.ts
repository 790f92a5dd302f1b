import type { TraceOptions } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import { SKIP, skipper, wordMeaning } from './operations.js';
import { addTextKey } from './row-key.js';

/** As a log has it, one character a byte. What it lacks is empty or `-`. */
export interface WebRequest {
  method: string;
  host: string;
  url: string;
  bytesSent: string;
}

export function isLogged(field: string): boolean {
  return field !== '' && field !== '-';
}

export function webRequestAdder(
  options: TraceOptions,
): (request: WebRequest, batch: RecordBatch) => void {
  const skip = skipper(options);
  return ({ method, host, url, bytesSent }, batch) => {
    if (!isLogged(url)) return skip(batch, `${method} with no URL`);
    const flags = wordMeaning(method) ?? SKIP;
    if (flags === SKIP) return skip(batch, method);
    const bytes = isLogged(bytesSent) ? Math.min(Number(bytesSent), 2 ** 32 - 1) : 0;
    addTextKey(isLogged(host) ? host + url : url, bytes, batch);
    batch.qualify(flags, 1);
  };
}
