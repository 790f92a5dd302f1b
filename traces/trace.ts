import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';
import { Chunker, type RequestChunk } from './chunker.js';
import { FileSource } from './file-source.js';
import { GeneratorSource, isGeneratorSpec } from './generators.js';
import { KeyTable } from './key-table.js';
import type { TraceOptions } from './options.js';
import type { RecordBatch } from './record-batch.js';
import type { Source } from './source.js';

export const DEFAULT_SEED = 1;

/** Files, `-` or generators, read one after another. */
export type TraceInput = string | readonly string[];

/** One stream of requests. It can be read once, by `chunks` or by `batches`. */
export class Trace {
  readonly keys = new KeyTable();
  /** Counts so far. */
  requests = 0;
  writes = 0;
  skipped = 0;

  private constructor(
    private readonly sources: readonly Source[],
    private readonly options: TraceOptions,
  ) {}

  static async open(input: TraceInput, options: TraceOptions = {}): Promise<Trace> {
    const specs = typeof input === 'string' ? [input] : input;
    if (specs.length === 0) throw new InputError('no trace given; name a file, - or a generator');
    if (specs.filter((spec) => spec === '-').length > 1) {
      throw new InputError('standard input can be read only once; give - once');
    }
    const sources: Source[] = [];
    for (const [position, spec] of specs.entries()) {
      const seed = (options.seed ?? DEFAULT_SEED) + position;
      const isGenerator = isGeneratorSpec(spec) && !existsSync(spec);
      sources.push(
        isGenerator ? new GeneratorSource(spec, seed) : await FileSource.open(spec, options),
      );
    }
    return new Trace(sources, options);
  }

  get name(): string {
    const names = this.sources.map((source) => source.name);
    if (names.length <= 3) return names.join(' + ');
    return `${names[0]} + ${names.length - 2} more + ${basename(names[names.length - 1])}`;
  }

  get format(): string {
    return [...new Set(this.sources.map((source) => source.format))].join('+');
  }

  /** The share read so far, where the length is known. */
  get done(): number | undefined {
    const shares = this.sources.map((source) => source.done ?? NaN);
    const done = sum(shares) / shares.length;
    return Number.isNaN(done) ? undefined : done;
  }

  /** The records as decoded. This keeps nothing per key, so it runs in fixed memory. */
  async *batches(): AsyncGenerator<RecordBatch> {
    for (const source of this.sources) {
      let records = 0;
      const skippedBefore = this.skipped;
      for await (const batch of source.batches()) {
        records += batch.length;
        this.skipped += batch.skipped;
        yield batch;
      }
      if (records > 0) continue;
      const packets = this.skipped - skippedBefore;
      throw new InputError(
        packets > 0
          ? `${source.name}: none of its ${formatCount(packets)} packets has an IP header; use another capture`
          : `${source.name}: the trace is empty; check that it is the right file`,
      );
    }
  }

  /** The requests, with keys numbered in `keys`. */
  async *chunks(): AsyncGenerator<RequestChunk> {
    const chunker = new Chunker(this.keys, this.options.expiry);
    const counted = (chunk: RequestChunk): RequestChunk => {
      this.requests += chunk.keys.length - (chunker.writes - this.writes);
      this.writes = chunker.writes;
      return chunk;
    };
    for await (const batch of this.batches()) {
      for (const chunk of chunker.add(batch)) yield counted(chunk);
    }
    for (const chunk of chunker.flush()) yield counted(chunk);
  }
}
