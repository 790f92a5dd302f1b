import { stat } from 'node:fs/promises';
import { fileError, InputError } from '../common/errors.js';
import { readBlocks } from './bytes.js';
import { decodeAll } from './decode.js';
import { decompress } from './decompress.js';
import { detectFormat } from './detect.js';
import { LineError, TruncatedError } from './errors.js';
import type { TraceOptions } from './options.js';
import type { RecordBatch } from './record-batch.js';
import type { Source } from './source.js';

/** A trace file, or standard input for `-`. */
export class FileSource implements Source {
  format = '';
  readonly name: string;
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
    const blocks = decompress(readBlocks(this.path, this.progress));
    try {
      const detected = await detectFormat(blocks, this.options);
      this.format = detected.format;
      yield* decodeAll(detected.decoder, detected.blocks);
    } catch (error) {
      if (!(error instanceof TruncatedError && this.options.allowTruncated))
        throw this.located(error);
      this.options.onWarning?.(`${this.name}: ${error.message}; using what comes before`);
    } finally {
      await blocks.return();
    }
  }

  private located(error: unknown): unknown {
    if (!(error instanceof InputError) || error.message.startsWith('cannot read ')) return error;
    const line = error instanceof LineError ? `:${error.line}` : '';
    const advice =
      error instanceof TruncatedError ? '; --allow-truncated uses what comes before' : '';
    return new InputError(`${this.name}${line}: ${error.message}${advice}`);
  }
}
