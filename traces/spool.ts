import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../common/errors.js';
import { CHUNK_REQUESTS, type RequestChunk } from './chunker.js';

/** Decoded requests on disk, for work that needs totals first but should decode only once. */
export class Spool {
  private readonly file: number;
  private readonly lengths: number[] = [];

  constructor(private readonly keepWeights: boolean) {
    const path = join(tmpdir(), `p4squid-${randomUUID()}`);
    this.file = openSync(path, 'wx+', 0o600);
    // Nameless from the start, so even a killed run leaves nothing behind.
    unlinkSync(path);
  }

  append({ keys, weights }: RequestChunk): void {
    try {
      writeFileSync(this.file, keys);
      if (this.keepWeights) writeFileSync(this.file, weights);
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC') throw error;
      throw new Error(`${tmpdir()} is full; point TMPDIR at a larger disk`, { cause: error });
    }
    this.lengths.push(keys.length);
  }

  *chunks(): Generator<RequestChunk> {
    const keys = new Int32Array(CHUNK_REQUESTS);
    const weights = new Uint32Array(CHUNK_REQUESTS);
    let position = 0;
    for (const length of this.lengths) {
      position += readSync(this.file, keys, 0, 4 * length, position);
      if (this.keepWeights) position += readSync(this.file, weights, 0, 4 * length, position);
      yield { keys: keys.subarray(0, length), weights: weights.subarray(0, length) };
    }
  }

  close(): void {
    closeSync(this.file);
  }
}
