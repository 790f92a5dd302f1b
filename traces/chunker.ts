import { expandInto } from './expand.js';
import type { KeyTable } from './key-table.js';
import { DELETE, RecordBatch, WRITE } from './record-batch.js';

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
  /** Only for a cache's own traffic: each request's Details, and its server. */
  traffic?: { details: Uint8Array; servers: string[] };
}

/** Expands records into requests, and gives their keys ids. */
export class Chunker {
  writes = 0;
  private readonly keys = new Int32Array(CHUNK_REQUESTS);
  private readonly weights = new Uint32Array(CHUNK_REQUESTS);
  private readonly deletes = new Uint8Array(CHUNK_REQUESTS);
  private readonly lifetimes: RequestChunk['lifetimes'];
  private traffic: RequestChunk['traffic'];
  private readonly expanded = new RecordBatch();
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
      traffic: this.traffic,
    };
  }

  /** Returns the first record that has requests left. */
  private fill(batch: RecordBatch, first: number): number {
    const { counts } = batch;
    const end = Math.min(batch.length, first + CHUNK_REQUESTS - this.length);
    let record = first;
    while (record < end && counts[record] === 1) record++;
    if (record > first) {
      this.append(batch, first, record);
      return record;
    }
    const { expanded } = this;
    record = expandInto(expanded, batch, first, CHUNK_REQUESTS - this.length);
    this.append(expanded, 0, expanded.length);
    return record;
  }

  /** Each of the records is one request. */
  private append(batch: RecordBatch, from: number, to: number): void {
    const { keys, deletes, length } = this;
    const { tags } = batch;
    this.table.internAll(batch, from, to, keys, length);
    this.weights.set(batch.weights.subarray(from, to), length);
    this.lifetimes?.times.set(batch.times.subarray(from, to), length);
    this.lifetimes?.ttls.set(batch.ttls.subarray(from, to), length);
    if (batch.details ?? this.traffic) this.appendTraffic(batch, from, to);
    for (let record = from, at = length; record < to; record++, at++) {
      if ((tags[record] & WRITE) === 0) continue;
      keys[at] = ~keys[at];
      deletes[at] = tags[record] & DELETE ? 1 : 0;
      this.writes++;
    }
    this.length += to - from;
  }

  private appendTraffic({ details, servers }: RecordBatch, from: number, to: number): void {
    const traffic = (this.traffic ??= {
      details: new Uint8Array(CHUNK_REQUESTS),
      servers: Array<string>(CHUNK_REQUESTS).fill(''),
    });
    for (let record = from, at = this.length; record < to; record++, at++) {
      traffic.details[at] = details ? details[record] : 0;
      traffic.servers[at] = details ? servers[record] : '';
    }
  }
}
