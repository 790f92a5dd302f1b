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

  /** @param keepAll Whether to keep weights and deletes, as well as keys. */
  constructor(private readonly keepAll: boolean) {
    const path = join(tmpdir(), `p4squid-${randomUUID()}`);
    this.file = openSync(path, 'wx+', 0o600);
    // Nameless from the start, so even a killed run leaves nothing behind.
    unlinkSync(path);
  }

  append({ keys, weights, deletes }: RequestChunk): void {
    try {
      for (const column of this.keepAll ? [keys, weights, deletes] : [keys])
        writeFileSync(this.file, column);
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC') throw error;
      throw new Error(`${tmpdir()} is full; point TMPDIR at a larger disk`, { cause: error });
    }
    this.lengths.push(keys.length);
  }

  *chunks(): Generator<RequestChunk> {
    const keys = new Int32Array(CHUNK_REQUESTS);
    const weights = new Uint32Array(CHUNK_REQUESTS);
    const deletes = new Uint8Array(CHUNK_REQUESTS);
    let position = 0;
    for (const length of this.lengths) {
      const chunk = {
        keys: keys.subarray(0, length),
        weights: weights.subarray(0, length),
        deletes: deletes.subarray(0, length),
      };
      for (const column of this.keepAll ? Object.values(chunk) : [chunk.keys])
        position += readSync(this.file, column, 0, column.byteLength, position);
      yield chunk;
    }
  }

  close(): void {
    closeSync(this.file);
  }
}
