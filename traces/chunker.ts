import type { KeyTable } from './key-table.js';
import { KeyKind } from './keys.js';
import { DELETE, KIND_MASK, type RecordBatch, RUN, WRITE } from './record-batch.js';

export const CHUNK_REQUESTS = 2 ** 18;

/** Consecutive requests. The arrays are reused: copy what must outlive the next chunk. */
export interface RequestChunk {
  /** A read is its key's id; a write is the id's complement (`~id`), so it is negative. */
  keys: Int32Array;
  /** Bytes, where the format records them, and otherwise 1. */
  weights: Uint32Array;
  /** At a write, 1 if it deletes the key and 0 if it stores a value. Elsewhere it means nothing. */
  deletes: Uint8Array;
  /** Only with the `expiry` option: each request's time, and its TTL or 0, in seconds. */
  lifetimes?: { times: Float64Array; ttls: Uint32Array };
}

/** Expands records into requests, and gives their keys ids. */
export class Chunker {
  writes = 0;
  private readonly keys = new Int32Array(CHUNK_REQUESTS);
  private readonly weights = new Uint32Array(CHUNK_REQUESTS);
  private readonly deletes = new Uint8Array(CHUNK_REQUESTS);
  private readonly lifetimes: RequestChunk['lifetimes'];
  private length = 0;

  constructor(
    private readonly table: KeyTable,
    expiry = false,
  ) {
    if (expiry) {
      const times = new Float64Array(CHUNK_REQUESTS);
      this.lifetimes = { times, ttls: new Uint32Array(CHUNK_REQUESTS) };
    }
  }

  /** Uses the batch up, and yields each chunk that it completes. */
  *add(batch: RecordBatch): Generator<RequestChunk> {
    for (let record = 0; record < batch.length;) {
      record = this.fill(batch, record);
      if (this.length === CHUNK_REQUESTS) yield* this.flush();
    }
  }

  *flush(): Generator<RequestChunk> {
    const length = this.length;
    this.length = 0;
    if (length === 0) return;
    yield {
      keys: this.keys.subarray(0, length),
      weights: this.weights.subarray(0, length),
      deletes: this.deletes.subarray(0, length),
      lifetimes: this.lifetimes,
    };
  }

  /** Returns the first record that has requests left. */
  private fill(batch: RecordBatch, first: number): number {
    const { keys, weights, table, lifetimes } = this;
    const { tags, low, high, counts } = batch;
    let length = this.length;
    let record = first;
    while (record < batch.length && length < CHUNK_REQUESTS) {
      const tag = tags[record];
      const kind = tag & KIND_MASK;
      let id =
        kind === KeyKind.Integer
          ? table.internInteger(high[record], low[record])
          : table.internBytes(kind, batch.bytes, low[record], high[record]);
      if (tag & WRITE) {
        id = ~id;
        this.writes++;
        this.deletes[length] = tag & DELETE ? 1 : 0;
      }
      if (lifetimes) {
        lifetimes.times[length] = batch.times[record];
        lifetimes.ttls[length] = batch.ttls[record];
      }
      keys[length] = id;
      weights[length++] = batch.weights[record];
      if (counts[record] === 1) {
        record++;
      } else {
        counts[record]--;
        if (tag & RUN) batch.advance(record);
      }
    }
    this.length = length;
    return record;
  }
}
