import { InputError } from '../common/errors.js';
import type { RequestChunk } from '../traces/chunker.js';
import { LIMITS } from '../traces/limits.js';
import type { Trace } from '../traces/trace.js';

/** A read of a value that no slot holds is its key's id with the top bit set, which is below any write. */
const TOO_LARGE = 1 << 31;

export function isTooLarge(request: number): boolean {
  return request < -LIMITS.distinctKeys;
}

export function unmarked(request: number): number {
  return isTooLarge(request) ? request ^ TOO_LARGE : request;
}

export async function* markTooLarge(
  trace: Trace,
  valueBytes: number,
): AsyncGenerator<RequestChunk> {
  let hasSizes = false;
  for await (const chunk of trace.chunks()) {
    const { keys, weights } = chunk;
    hasSizes ||= weights.some((weight) => weight !== 1);
    for (let at = 0; at < keys.length; at++)
      if (keys[at] >= 0 && weights[at] > valueBytes) keys[at] |= TOO_LARGE;
    yield chunk;
  }
  if (!hasSizes)
    throw new InputError(
      `${trace.name} has no sizes, so a value limit cannot be applied; leave it out`,
    );
}
