import { hashBytes } from '../sketches/hash.js';
import { mix32 } from '../sketches/random.js';
import { KeyKind } from './keys.js';
import { KIND_MASK, RecordBatch, RUN } from './record-batch.js';

/** Cuts a batch down to at most `limit` requests, and returns how many it then has. */
export function cutBatch(batch: RecordBatch, limit: number): number {
  let requests = 0;
  for (let record = 0; record < batch.length; record++) {
    requests += batch.counts[record];
    if (requests < limit) continue;
    batch.counts[record] -= requests - limit;
    batch.length = record + 1;
    return limit;
  }
  return requests;
}

/** Keeps every request for a share of the keys, chosen by their hashes. */
export class KeySampler {
  private readonly kept = new RecordBatch();
  private readonly threshold: number;
  private readonly salt: number;

  constructor(share: number, seed: number) {
    this.threshold = share * 2 ** 32;
    // Unlike any hash that a cache uses, or the kept keys would crowd into a few buckets.
    this.salt = mix32(seed ^ 0x5a17ed);
  }

  /** Uses the batch up. The result is reused. */
  filter(batch: RecordBatch): RecordBatch {
    this.kept.clear();
    for (let record = 0; record < batch.length; record++) {
      const isRun = (batch.tags[record] & RUN) !== 0;
      for (let left = isRun ? batch.counts[record] : 1; left > 0; left--) {
        if (this.isChosen(batch, record))
          this.kept.addCopy(batch, record, isRun ? 1 : batch.counts[record]);
        if (left > 1) batch.advance(record);
      }
    }
    return this.kept;
  }

  private isChosen({ tags, low, high, bytes }: RecordBatch, record: number): boolean {
    const hash =
      (tags[record] & KIND_MASK) === KeyKind.Integer
        ? mix32(mix32(low[record] ^ this.salt) + high[record])
        : hashBytes(bytes, low[record], high[record], this.salt);
    return hash >>> 0 < this.threshold;
  }
}
