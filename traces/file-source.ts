import { stat } from 'node:fs/promises';
import { fileError, InputError } from '../common/errors.js';
import { type Blocks, peek, readBlocks } from './bytes.js';
import { decodeAll } from './decode.js';
import { decompress } from './decompress.js';
import { detectFormat } from './detect.js';
import { LineError, TraceError, TruncatedError } from './errors.js';
import { traceMembers } from './members.js';
import type { TraceOptions } from './options.js';
import { describeReading, type Reading } from './reading.js';
import type { RecordBatch } from './record-batch.js';
import type { Source } from './source.js';
import { isTar, TAR_BLOCK_BYTES } from './tar.js';

/** A trace file, a tar archive of them, or standard input for `-`. */
export class FileSource implements Source {
  format = '';
  reading?: Reading;
  readonly name: string;
  /** The archive's file that is being read. */
  private member?: string;
  private readonly progress = { bytesRead: 0 };

  private constructor(
    private readonly path: string,
    private readonly bytes: number,
    private readonly options: TraceOptions,
  ) {
    this.name = path === '-' ? 'standard input' : path;
  }

  /** Fails now on a missing file, not after the files before it have been read. */
  static async open(path: string, options: TraceOptions): Promise<FileSource> {
    try {
      return new FileSource(path, path === '-' ? 0 : (await stat(path)).size, options);
    } catch (error) {
      throw fileError(error, 'read', path);
    }
  }

  get done(): number | undefined {
    return this.bytes > 0 ? Math.min(1, this.progress.bytesRead / this.bytes) : undefined;
  }

  async *batches(): AsyncGenerator<RecordBatch> {
    const unpacked = decompress(readBlocks(this.path, this.progress));
    try {
      const { head, blocks } = await peek(unpacked, TAR_BLOCK_BYTES);
      if (isTar(head)) yield* this.decodeMembers(blocks);
      else if (this.options.member === undefined) yield* this.decode(blocks);
      else throw new InputError('this is not a tar archive; leave --member out');
    } catch (error) {
      if (!(error instanceof TruncatedError && this.options.allowTruncated))
        throw this.located(error);
      this.options.onWarning?.(`${this.name}: ${error.message}; using what comes before`);
    } finally {
      await unpacked.return();
    }
  }

  private async *decodeMembers(archive: Blocks): AsyncGenerator<RecordBatch> {
    for await (const { path, blocks } of traceMembers(archive, this.options)) {
      this.member = path;
      const unpacked = decompress(blocks);
      try {
        yield* this.decode(unpacked);
      } finally {
        await unpacked.return();
      }
      this.member = undefined;
    }
  }

  private async *decode(source: Blocks): AsyncGenerator<RecordBatch> {
    const { format, reading, decoder, blocks } = await detectFormat(source, this.options);
    const [earlier, now] = [this.reading ?? reading, reading].map(describeReading);
    if (this.reading && (format !== this.format || now !== earlier))
      throw new InputError(`this ${format} file is laid out unlike those before it`);
    this.format = format;
    this.reading = reading;
    yield* decodeAll(decoder, blocks);
  }

  private located(error: unknown): unknown {
    if (!(error instanceof InputError) || error.message.startsWith('cannot read ')) return error;
    const { name, member } = this;
    const line = error instanceof LineError ? `:${error.line}` : '';
    const advice = [
      ...(error instanceof TruncatedError ? ['--allow-truncated uses what comes before'] : []),
      ...(member === undefined ? [] : ['--member chooses the archive’s files']),
    ];
    const file = member === undefined ? name : `${name}(${member})`;
    const message = [`${file}${line}: ${error.message}`, ...advice].join('; ');
    return new TraceError(message, error instanceof TraceError ? error.flags : []);
  }
}
