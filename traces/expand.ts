import { type RecordBatch, RUN } from './record-batch.js';

/** Few enough to stay in the processor's cache until their keys are numbered. */
const MAX_REQUESTS = 4096;
const MAX_KEY_BYTES = 2 ** 18;

/**
 * Refills `singles` with one record for each request of `batch`, from record `first` on, and with
 * no more than `room`. It uses those requests up, and returns the first record that has any left.
 */
export function expandInto(
  singles: RecordBatch,
  batch: RecordBatch,
  first: number,
  room: number,
): number {
  const { tags, counts } = batch;
  const limit = Math.min(room, MAX_REQUESTS);
  let record = first;
  singles.clear();
  while (record < batch.length && singles.length < limit && singles.bytesUsed < MAX_KEY_BYTES) {
    singles.addCopy(batch, record, 1);
    if (counts[record] === 1) {
      record++;
    } else {
      counts[record]--;
      if (tags[record] & RUN) batch.advance(record);
    }
  }
  return record;
}
