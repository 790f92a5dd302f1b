import type { KeyTable } from './key-table.js';
import type { RequestChunk } from './chunker.js';
import type { TraceOptions } from './options.js';
import type { RecordBatch } from './record-batch.js';
import type { TextSample } from './text/sample.js';

export interface Decoder {
  /**
   * Adds the whole records at the front of `bytes` to the batch, and returns the bytes they took.
   * The rest comes again with more behind it; `atEnd` says that there is no more.
   */
  decode(bytes: Buffer, batch: RecordBatch, atEnd: boolean): number;
}

/** The keys that a format can hold as they are. */
export type KeyRange = 'any' | 'u32' | 'u64' | 'five-tuple';

/** What a writer knows before it starts. */
export interface DecodedTrace {
  keys: KeyTable;
  chunks(): Iterable<RequestChunk>;
}

export interface Writer {
  keyRange: KeyRange;
  holdsWrites: boolean;
  encode(trace: DecodedTrace): Iterable<Uint8Array>;
}

export interface BinaryFormat {
  type: 'binary';
  /** Absent where the content cannot tell. */
  detect?(head: Buffer): boolean;
  decoder(options: TraceOptions, head: Buffer): Decoder;
  writer?: Writer;
}

export interface TextFormat {
  type: 'text';
  detect(sample: TextSample): boolean;
  decoder(sample: TextSample, options: TraceOptions): Decoder;
  writer?: Writer;
}

export type Format = BinaryFormat | TextFormat;
