import { grown } from '../common/arrays.js';
import { KeyKind } from './keys.js';

export const KIND_MASK = 0x0f;
export const WRITE = 0x10;
/** The record's requests are for consecutive blocks, rather than the same key again. */
export const RUN = 0x20;
/** A write that leaves no value. It comes with WRITE. */
export const DELETE = 0x40;

/** What a cache's own traffic tells of a request. */
export const Detail = {
  Absent: 1,
  /** A read that no switch answers, such as a hash's, or one that sets an expiry. */
  Passes: 2,
  /** One key of a multi-key get. */
  AmongMany: 4,
  /** Its weight is not the whole value's size. */
  Unsized: 8,
  WantsCas: 16,
  /** A write of a value that has no flags and no expiry. */
  Bare: 32,
} as const;

/** Decoded records, column by column. Readers fill one batch over and over. */
export class RecordBatch {
  length = 0;
  /** Packets and rows that were no request. */
  skipped = 0;
  /** A KeyKind with the WRITE, DELETE and RUN flags. */
  tags = new Uint8Array(1024);
  /** An integer key's halves; for other kinds, the key's start (`low`) and end in `bytes`. */
  low = new Int32Array(1024);
  high = new Int32Array(1024);
  weights = new Uint32Array(1024);
  /** The number of requests that each record stands for. */
  counts = new Int32Array(1024);
  bytes = new Uint8Array(1024);
  /** Only with the `expiry` option: each record's time, and its TTL or 0, in seconds. */
  times = new Float64Array(0);
  ttls = new Uint32Array(0);
  /** Only for a cache's own traffic: each record's Details, and its server as a store's URL. */
  details?: Uint8Array;
  readonly servers: string[] = [];
  /** How much of `bytes` the keys take. */
  bytesUsed = 0;
  private keyStart = 0;

  clear(): void {
    this.length = this.skipped = this.bytesUsed = this.keyStart = 0;
  }

  addInteger(high: number, low: number, weight: number): void {
    this.add(KeyKind.Integer, high, low, weight);
  }

  /** Appends bytes to the key that the next `finishKey` completes. */
  appendKey(source: Uint8Array, start: number, end: number): void {
    let used = this.bytesUsed;
    if (used + end - start > this.bytes.length) this.bytes = grown(this.bytes, used + end - start);
    const { bytes } = this;
    for (let at = start; at < end; at++) bytes[used++] = source[at];
    this.bytesUsed = used;
  }

  /** The same, for text that has one character a byte. */
  appendText(text: string): void {
    const bytes = (this.bytes = grown(this.bytes, this.bytesUsed + text.length));
    for (let at = 0; at < text.length; at++) bytes[this.bytesUsed++] = text.charCodeAt(at);
  }

  finishKey(kind: KeyKind, weight: number): void {
    this.add(kind, this.bytesUsed, this.keyStart, weight);
    this.keyStart = this.bytesUsed;
  }

  /** Adds another batch's record as it stands, for `count` requests of its present key. */
  addCopy(source: RecordBatch, record: number, count: number): void {
    const tag = source.tags[record];
    const kind = (tag & KIND_MASK) as KeyKind;
    if (kind === KeyKind.Integer) {
      this.addInteger(source.high[record], source.low[record], source.weights[record]);
    } else {
      this.appendKey(source.bytes, source.low[record], source.high[record]);
      this.finishKey(kind, source.weights[record]);
    }
    this.qualify(tag & ~RUN, count);
    if (record < source.times.length) this.setLifetime(source.times[record], source.ttls[record]);
    if (source.details) this.describe(source.details[record], source.servers[record]);
    else if (this.details) this.describe(0, '');
  }

  /** Sets the flags and the request count of the newest record. */
  qualify(flags: number, count: number): void {
    this.tags[this.length - 1] |= flags;
    this.counts[this.length - 1] = count;
  }

  /** Sets the time and the TTL of the newest record. */
  setLifetime(time: number, ttl: number): void {
    (this.times = grown(this.times, this.length))[this.length - 1] = time;
    (this.ttls = grown(this.ttls, this.length))[this.length - 1] = ttl;
  }

  /** Sets the details and the server of the newest record. */
  describe(details: number, server: string): void {
    (this.details = grown(this.details ?? new Uint8Array(0), this.length))[this.length - 1] =
      details;
    this.servers[this.length - 1] = server;
  }

  /** Moves a RUN record's key on to the next block. */
  advance(record: number): void {
    if ((this.tags[record] & KIND_MASK) === KeyKind.Integer) {
      if (this.low[record]++ === -1) this.high[record]++;
      return;
    }
    let at = this.high[record] - 1;
    while (this.bytes[at]++ === 0xff) at--;
  }

  private add(kind: KeyKind, high: number, low: number, weight: number): void {
    const record = this.length++;
    if (record === this.tags.length) this.grow();
    this.tags[record] = kind;
    this.low[record] = low;
    this.high[record] = high;
    this.weights[record] = weight;
    this.counts[record] = 1;
  }

  private grow(): void {
    this.tags = grown(this.tags, this.length);
    this.low = grown(this.low, this.length);
    this.high = grown(this.high, this.length);
    this.weights = grown(this.weights, this.length);
    this.counts = grown(this.counts, this.length);
  }
}
