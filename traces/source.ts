import type { Reading } from './reading.js';
import type { RecordBatch } from './record-batch.js';

/** A file or a generator. */
export interface Source {
  readonly name: string;
  /** Known once the first batch is out. */
  readonly format: string;
  readonly reading?: Reading;
  /** The share read so far, where the length is known. */
  readonly done: number | undefined;
  batches(): AsyncIterable<RecordBatch>;
}
