import { InputError } from '../../common/errors.js';
import type { RequestChunk } from '../../traces/chunker.js';
import type { Trace } from '../../traces/trace.js';
import { Expiry } from './expiry.js';
import { KnownSizes } from './known-sizes.js';
import { RefillWatch } from './refills.js';
import { markPassing, markTooLarge } from './value-limit.js';
import { markWrites, type OnWrite } from './writes.js';

interface Preparation {
  onWrite?: OnWrite;
  expiry?: boolean;
  valueBytes?: number;
  /** Whether any cache is sized in bytes. */
  inBytes: boolean;
  onWarning?: (message: string) => void;
}

/** The trace's chunks, with all that is the same for every policy worked into their requests. */
export async function* prepared(trace: Trace, options: Preparation): AsyncGenerator<RequestChunk> {
  const { onWrite, valueBytes, inBytes, onWarning } = options;
  const expiry = options.expiry ? new Expiry() : undefined;
  const sizes = inBytes ? new KnownSizes() : undefined;
  let lacksSizes = inBytes || valueBytes !== undefined;
  const refills = onWrite ? undefined : new RefillWatch();
  for await (const chunk of trace.chunks()) {
    const keyCount = trace.keys.size;
    if (refills?.notices(chunk, keyCount, trace.writes > 0)) {
      onWarning?.(
        `${trace.name} seems to log a SET after each GET that missed, and by default that SET removes the key again; use --on-write update to store it, or --on-write ignore`,
      );
    }
    lacksSizes &&= !chunk.weights.some((weight) => weight > 1);
    if (lacksSizes && inBytes)
      throw new InputError(
        `${trace.name} has no sizes, so a cache cannot be sized in bytes; give --size in slots, or name the sizes with --size-column`,
      );
    if (onWrite && trace.writes > 0) markWrites(chunk, onWrite);
    markPassing(chunk);
    if (valueBytes !== undefined) markTooLarge(chunk, valueBytes);
    sizes?.fillIn(chunk, keyCount);
    expiry?.mark(chunk, keyCount);
    yield chunk;
  }
  if (lacksSizes)
    throw new InputError(
      `${trace.name} has no sizes, so a value limit cannot be applied; leave it out`,
    );
  if (expiry && !expiry.sawTtl)
    onWarning?.(`no request in ${trace.name} has a TTL, so --expiry changes nothing`);
}
