import { KeyKind } from './keys.js';
import { KIND_MASK, type RecordBatch, RUN, WRITE } from './record-batch.js';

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
  withLifetimes: boolean,
): number {
  const { tags, low, high, weights, counts } = batch;
  const limit = Math.min(room, MAX_REQUESTS);
  let record = first;
  let keyBytes = 0;
  singles.clear();
  while (record < batch.length && singles.length < limit && keyBytes < MAX_KEY_BYTES) {
    const tag = tags[record];
    const kind = (tag & KIND_MASK) as KeyKind;
    if (kind === KeyKind.Integer) {
      singles.addInteger(high[record], low[record], weights[record]);
    } else {
      singles.appendKey(batch.bytes, low[record], high[record]);
      singles.finishKey(kind, weights[record]);
      keyBytes += high[record] - low[record];
    }
    if (tag & WRITE) singles.qualify(tag, 1);
    if (withLifetimes) singles.setLifetime(batch.times[record], batch.ttls[record]);
    if (counts[record] === 1) {
      record++;
    } else {
      counts[record]--;
      if (tag & RUN) batch.advance(record);
    }
  }
  return record;
}
