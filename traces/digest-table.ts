import { grown } from '../common/arrays.js';
import { highDigest, lowDigest } from './key-names.js';
import { KeyTable } from './key-table.js';
import { KeyKind } from './keys.js';
import { KIND_MASK, RecordBatch } from './record-batch.js';

/**
 * For work that shows no key. One that is no integer is kept as its 64-bit digest, so it takes the same
 * memory however long it is. Among n keys, the chance that any two merge is n² / 2^65.
 */
export class DigestTable extends KeyTable {
  /** By id, for the keys whose text has gone: what `hashText` made of it. It may stop short of `size`. */
  textHashes = new Int32Array(0);
  private readonly digests = new RecordBatch();

  constructor(private readonly hashText?: (key: Uint8Array) => number) {
    super();
  }

  override internAll(
    batch: RecordBatch,
    from: number,
    to: number,
    ids: Int32Array,
    at: number,
  ): void {
    if (batch.bytesUsed === 0) return super.internAll(batch, from, to, ids, at);
    const { digests, size: firstNew } = this;
    const { tags, low, high, bytes } = batch;
    digests.clear();
    for (let record = from; record < to; record++) {
      const kind = tags[record] & KIND_MASK;
      const start = low[record];
      const end = high[record];
      if (kind === KeyKind.Integer) digests.addInteger(end, start, 1);
      else
        digests.addInteger(
          highDigest(kind, bytes, start, end),
          lowDigest(kind, bytes, start, end),
          1,
        );
    }
    this.hashed().internAll(digests, 0, to - from, ids, at);
    if (!this.hashText) return;
    const textHashes = (this.textHashes = grown(this.textHashes, this.size));
    for (let record = from, id = firstNew; id < this.size; record++) {
      if (ids[at + record - from] !== id) continue;
      if ((tags[record] & KIND_MASK) !== KeyKind.Integer)
        textHashes[id] = this.hashText(bytes.subarray(low[record], high[record]));
      id++;
    }
  }
}
