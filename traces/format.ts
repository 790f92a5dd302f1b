import type { KeyTable } from './key-table.js';
import type { RequestChunk } from './chunker.js';
import type { ColumnOption, TraceOptions } from './options.js';
import type { Reading } from './reading.js';
import type { RecordBatch } from './record-batch.js';
import type { TextSample } from './text/sample.js';

export interface Decoder {
  /**
   * Adds the whole records at the front of `bytes` to the batch, and returns the bytes they took.
   * The rest comes again with more behind it; `atEnd` says that there is no more.
   */
  decode(bytes: Buffer, batch: RecordBatch, atEnd: boolean): number;
}

export interface DescribedDecoder extends Decoder {
  reading: Reading;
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

interface CommonFormat {
  /** Whether it takes all the options about columns. If not, `takes` lists those that it does. */
  hasColumns?: boolean;
  takes?: readonly ColumnOption[];
  writer?: Writer;
}

export interface BinaryFormat extends CommonFormat {
  type: 'binary';
  /** True only on evidence that rules the other formats out. Absent where the content cannot tell. */
  detect?(head: Buffer): boolean;
  /** How much of the stream `decoder` is to see, if the usual head is too little. */
  headBytes?: number;
  /** Absent where the decoder has one. */
  reading?(options: TraceOptions, head: Buffer): Reading;
  decoder(options: TraceOptions, head: Buffer): Decoder | DescribedDecoder;
}

export interface TextFormat extends CommonFormat {
  type: 'text';
  /** True only on evidence that rules the other formats out. */
  detect(sample: TextSample): boolean;
  /** The rows have this format's shape, which is worth a hint but proves nothing. */
  resembles?(sample: TextSample): boolean;
  decoder(sample: TextSample, options: TraceOptions): DescribedDecoder;
}

export type Format = BinaryFormat | TextFormat;
