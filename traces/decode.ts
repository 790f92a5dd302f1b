import type { Blocks } from './bytes.js';
import { TruncatedError } from './errors.js';
import type { Decoder } from './format.js';
import { RecordBatch } from './record-batch.js';

/** Small enough that a batch stays in the processor's cache until its keys are numbered. */
const SLICE_BYTES = 2 ** 17;

/** Feeds a stream to a decoder. The batch is reused. */
export async function* decodeAll(decoder: Decoder, blocks: Blocks): AsyncGenerator<RecordBatch> {
  const batch = new RecordBatch();
  let pending = Buffer.allocUnsafe(2 * SLICE_BYTES);
  let held = 0;
  const decode = (atEnd: boolean): RecordBatch => {
    batch.clear();
    const used = decoder.decode(pending.subarray(0, held), batch, atEnd);
    pending.copyWithin(0, used, held);
    held -= used;
    return batch;
  };
  for await (const block of blocks) {
    for (let at = 0; at < block.length; at += SLICE_BYTES) {
      const slice = block.subarray(at, at + SLICE_BYTES);
      if (held + slice.length > pending.length)
        pending = Buffer.concat([pending], 2 * pending.length);
      pending.set(slice, held);
      held += slice.length;
      yield decode(false);
    }
  }
  yield decode(true);
  if (held > 0) throw new TruncatedError(`the last record is cut off after ${held} bytes`);
}
