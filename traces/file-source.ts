import { stat } from 'node:fs/promises';
import { fileError, InputError } from '../common/errors.js';
import { readBlocks } from './bytes.js';
import { decompress } from './decompress.js';
import { type Detected, detectFormat } from './detect.js';
import { LineError, TruncatedError } from './errors.js';
import type { TraceOptions } from './options.js';
import { RecordBatch } from './record-batch.js';
import type { Source } from './source.js';

/** Small enough that a batch stays in the processor's cache until its keys are numbered. */
const SLICE_BYTES = 2 ** 17;

async function* decodeAll({ decoder, blocks }: Detected): AsyncGenerator<RecordBatch> {
  const batch = new RecordBatch();
  let pending = Buffer.allocUnsafe(2 * SLICE_BYTES);
  let held = 0;
  const decode = (atEnd: boolean): RecordBatch => {
    batch.clear();
    const used = decoder.decode(pending.subarray(0, held), batch, atEnd);
    pending.copyWithin(0, used, held);
    held -= used;
    return batch;
  };
  for await (const block of blocks) {
    for (let at = 0; at < block.length; at += SLICE_BYTES) {
      const slice = block.subarray(at, at + SLICE_BYTES);
      if (held + slice.length > pending.length)
        pending = Buffer.concat([pending], 2 * pending.length);
      pending.set(slice, held);
      held += slice.length;
      yield decode(false);
    }
  }
  yield decode(true);
  if (held > 0) throw new TruncatedError(`the last record is cut off after ${held} bytes`);
}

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
      yield* decodeAll(detected);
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
