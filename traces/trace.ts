import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { checkType } from '../common/arguments.js';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';
import { Chunker, type RequestChunk } from './chunker.js';
import { FileSource } from './file-source.js';
import { GeneratorSource, isGeneratorSpec } from './generators.js';
import { KeyTable } from './key-table.js';
import { checkTraceOptions, type TraceOptions } from './options.js';
import { describeReading, type Reading } from './reading.js';
import type { RecordBatch } from './record-batch.js';
import { cutBatch, KeySampler } from './selection.js';
import type { Source } from './source.js';

export const DEFAULT_SEED = 1;
/** A fault in a file's first batches is reported alone, without the line on how it is read. */
const BATCHES_BEFORE_ANNOUNCING = 4;

/** Every file of a stream would otherwise repeat its warnings. */
function onceEach(listener?: (message: string) => void): (message: string) => void {
  const said = new Set<string>();
  return (message) => {
    if (!said.has(message)) listener?.(message);
    said.add(message);
  };
}

function emptyError({ name }: Source, skipped: number): InputError {
  return new InputError(
    skipped > 0
      ? `${name}: none of its ${formatCount(skipped)} records has an IP header, or reads or writes a key; use another trace`
      : `${name}: the trace is empty; check that it is the right file`,
  );
}

/** Files, `-` or generators, read one after another. */
export type TraceInput = string | readonly string[];

/** One stream of requests. It can be read once, by `chunks` or by `batches`. */
export class Trace {
  /** Counts so far. */
  requests = 0;
  writes = 0;
  skipped = 0;
  private readonly announced = new Set<string>();

  private constructor(
    private readonly sources: readonly Source[],
    private readonly options: TraceOptions,
    readonly keys: KeyTable,
  ) {}

  static async open(
    input: TraceInput,
    given: TraceOptions = {},
    keys = new KeyTable(),
  ): Promise<Trace> {
    checkTraceOptions(given);
    const options = {
      ...given,
      format: given.pattern === undefined ? given.format : 'pattern',
      keyColumns: given.keyColumns?.map(String),
      writeOps: given.writeOps?.map(String),
      onWarning: onceEach(given.onWarning),
    };
    const specs = [input].flat();
    for (const spec of specs) checkType(spec, 'string', 'a trace’s path');
    if (specs.length === 0) throw new InputError('no trace given; name a file, - or a generator');
    if (specs.filter((spec) => spec === '-').length > 1) {
      throw new InputError('standard input can be read only once; give - once');
    }
    const sources: Source[] = [];
    for (const [position, spec] of specs.entries()) {
      const seed = (options.seed ?? DEFAULT_SEED) + position;
      const isGenerator = isGeneratorSpec(spec) && !existsSync(spec);
      if (isGenerator && options.expiry)
        throw new InputError('a generator has no times and TTLs; leave --expiry out');
      sources.push(
        isGenerator ? new GeneratorSource(spec, seed) : await FileSource.open(spec, options),
      );
    }
    return new Trace(sources, options, keys);
  }

  get name(): string {
    const names = this.sources.map((source) => source.name);
    if (names.length <= 3) return names.join(' + ');
    return `${names[0]} + ${names.length - 2} more + ${basename(names[names.length - 1])}`;
  }

  get format(): string {
    return [...new Set(this.sources.map((source) => source.format).filter(Boolean))].join('+');
  }

  /** Of the sources that have been reached. */
  get readings(): Reading[] {
    return this.sources.flatMap(({ reading }) => reading ?? []);
  }

  /** The share read so far, where the length is known. */
  get done(): number | undefined {
    const shares = this.sources.map((source) => source.done ?? NaN);
    const done = sum(shares) / shares.length;
    return Number.isNaN(done) ? undefined : done;
  }

  /** The records as decoded. This keeps nothing per key, so it runs in fixed memory. */
  async *batches(): AsyncGenerator<RecordBatch> {
    const { sample = 1, seed = DEFAULT_SEED } = this.options;
    if (sample === 1) {
      yield* this.limitedBatches();
      return;
    }
    const sampler = new KeySampler(sample, seed);
    let records = 0;
    for await (const batch of this.limitedBatches()) {
      const kept = sampler.filter(batch);
      records += kept.length;
      yield kept;
    }
    if (records === 0)
      throw new InputError(`the sample has no key of ${this.name}; raise --sample`);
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

  private async *limitedBatches(): AsyncGenerator<RecordBatch> {
    let left = this.options.limit ?? Infinity;
    for (const source of this.sources) {
      let records = 0;
      let batches = 0;
      const skippedBefore = this.skipped;
      for await (const batch of source.batches()) {
        if (left < Infinity) left -= cutBatch(batch, left);
        if (++batches === BATCHES_BEFORE_ANNOUNCING) this.announce(source);
        records += batch.length;
        this.skipped += batch.skipped;
        yield batch;
        if (left === 0) break;
      }
      if (records === 0) throw emptyError(source, this.skipped - skippedBefore);
      this.announce(source);
      if (left === 0) return;
    }
  }

  /** Files that are read alike share one line. */
  private announce({ name, format, reading }: Source): void {
    const how = `${format}; ${reading ? describeReading(reading) : 'cut off'}`;
    if (!this.announced.has(how)) this.options.onReading?.(`reading ${name} as ${how}`);
    this.announced.add(how);
  }
}
