import { closeSync, fstatSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { CuckooFilter } from '../../../sketches/cuckoo-filter.js';
import {
  type Context,
  DamageError,
  hasKey,
  readAt,
  recordLength,
  recordOrder,
  valueOf,
} from './records.js';

/** For each block: the order of its first record, its length and its CRC-32. */
export const INDEX_ENTRY = 12;
/** The blocks (4 bytes), the records (8), and a CRC-32 of the index and those two. */
export const FOOTER = 16;

export function runPath({ folder }: Context, id: number): string {
  return join(folder, `${id}.run`);
}

/**
 * A file that never changes: records in hash order, in blocks. Memory holds an entry for each block,
 * so a lookup is one read. With a filter in front it is SILT's HashStore; without, its SortedStore.
 */
export class Run {
  readonly path: string;
  readonly records: number;
  readonly blocks: number;
  private readonly fd: number;
  private readonly firsts: Uint32Array;
  private readonly checksums: Uint32Array;
  private readonly offsets: Float64Array;
  private filter?: CuckooFilter;

  constructor(
    private readonly context: Context,
    readonly id: number,
    filtered: boolean,
  ) {
    const path = (this.path = runPath(context, id));
    const fd = (this.fd = openSync(path, 'r'));
    try {
      const { size } = fstatSync(fd);
      this.blocks = readAt(fd, path, size - FOOTER, FOOTER).readUInt32LE();
      const tailBytes = INDEX_ENTRY * this.blocks + FOOTER;
      const tail = readAt(fd, path, size - tailBytes, Math.min(size, tailBytes));
      if (crc32(tail.subarray(0, -4)) !== tail.readUInt32LE(tailBytes - 4))
        throw new DamageError(path, 'its index fails its checksum');
      this.records = tail.readDoubleLE(tailBytes - 12);
      const column = (field: number): Uint32Array =>
        new Uint32Array(this.blocks).map((_, block) =>
          tail.readUInt32LE(INDEX_ENTRY * block + 4 * field),
        );
      [this.firsts, this.checksums] = [column(0), column(2)];
      this.offsets = new Float64Array(this.blocks + 1);
      for (const [block, length] of column(1).entries())
        this.offsets[block + 1] = this.offsets[block] + length;
      if (filtered) this.buildFilter();
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  get memoryBytes(): number {
    return 16 * this.blocks + (this.filter?.bytes ?? 0);
  }

  /** null if the key was deleted; undefined if this run does not know. */
  get(key: Buffer, order: number): Buffer | null | undefined {
    if (this.filter?.has(order) === false) return undefined;
    let [low, high] = [-1, this.blocks - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.firsts[middle] <= order) low = middle;
      else high = middle - 1;
    }
    if (low < 0) return undefined;
    this.context.reads++;
    const bytes = this.block(low);
    for (let at = 0; at < bytes.length; at += recordLength(bytes, at)) {
      if (hasKey(bytes, at, key)) return valueOf(bytes, at, this.path);
    }
    return undefined;
  }

  block(number: number): Buffer {
    const start = this.offsets[number];
    const bytes = readAt(this.fd, this.path, start, this.offsets[number + 1] - start);
    if (crc32(bytes) !== this.checksums[number])
      throw new DamageError(this.path, `the block at byte ${start} fails its checksum`);
    return bytes;
  }

  close(): void {
    closeSync(this.fd);
  }

  private buildFilter(): void {
    const filter = new CuckooFilter(Math.max(1, this.records));
    for (let number = 0; number < this.blocks; number++) {
      const bytes = this.block(number);
      for (let at = 0; at < bytes.length; at += recordLength(bytes, at)) {
        // A run with no filter is slower to search, but as right.
        if (!filter.add(recordOrder(bytes, at, this.context.seed))) return;
      }
    }
    this.filter = filter;
  }
}
