import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { CuckooIndex, NO_SLOT } from '../cuckoo-index.js';
import {
  type Context,
  DamageError,
  hasKey,
  keyOf,
  LONG_HEAD,
  readAt,
  recordLength,
  recordOrder,
  valueOf,
} from './records.js';

/** A frame is one commit: its records' length and CRC-32, then a CRC-32 of those, seeded with its offset. */
const FRAME_HEAD = 12;
/** Most records take one read of this size. */
const READ_AHEAD = 2048;

/** Where the frame at `at` ends, or -1 if it is not whole. */
function frameEnd(bytes: Buffer, at: number): number {
  const end = at + FRAME_HEAD <= bytes.length ? at + FRAME_HEAD + bytes.readUInt32LE(at) : Infinity;
  if (
    end > bytes.length ||
    crc32(bytes.subarray(at, at + 8), at + 1) !== bytes.readUInt32LE(at + 8)
  )
    return -1;
  return crc32(bytes.subarray(at + FRAME_HEAD, end)) === bytes.readUInt32LE(at + 4) ? end : -1;
}

/** SILT's LogStore: an append-only file, and a cuckoo index of each key's latest record. */
export class Log {
  bytes = 0;
  keys = 0;
  private readonly index: CuckooIndex;
  /** The rare key for which the index has no room. */
  private readonly spill = new Map<string, number>();
  private failure?: Error;

  private constructor(
    readonly id: number,
    readonly path: string,
    private readonly file: FileHandle,
    private readonly context: Context,
    maxKeys: number,
  ) {
    const slots = 4 * Math.ceil(maxKeys / 0.85 / 4);
    this.index = new CuckooIndex(new Uint16Array(slots), new Uint32Array(slots));
  }

  /** Only the newest log may have a torn tail. */
  static async open(
    context: Context,
    id: number,
    maxKeys: number,
    state: 'new' | 'newest' | 'older',
  ): Promise<Log> {
    const path = join(context.folder, `${id}.log`);
    const log = new Log(
      id,
      path,
      await open(path, state === 'new' ? 'w+' : 'r+'),
      context,
      maxKeys,
    );
    await log.replay(state === 'newest').catch(async (error: unknown) => {
      await log.close();
      throw error;
    });
    return log;
  }

  get memoryBytes(): number {
    return 6 * this.index.tags.length;
  }

  /** null if the key was deleted; undefined if this log does not know. */
  get(key: Buffer, order: number): Buffer | null | undefined {
    let record: Buffer | undefined;
    const isWanted = (offset: number): boolean => {
      this.context.reads++;
      record = this.recordAt(offset);
      // Checked first, or a damaged key would let an older value show through.
      valueOf(record, 0, this.path);
      return hasKey(record, 0, key);
    };
    const spilt = this.spill.size > 0 ? this.spill.get(key.toString('latin1')) : undefined;
    const found =
      spilt === undefined ? this.index.find(order, isWanted) !== NO_SLOT : isWanted(spilt);
    return found && record ? valueOf(record, 0, this.path) : undefined;
  }

  /** Resolves once the records are on disk. A commit of none seals the one before it. */
  async commit(records: readonly Buffer[]): Promise<void> {
    if (this.failure) throw this.failure;
    const start = this.bytes;
    const frame = Buffer.concat([Buffer.alloc(FRAME_HEAD), ...records]);
    frame.writeUInt32LE(frame.length - FRAME_HEAD);
    frame.writeUInt32LE(crc32(frame.subarray(FRAME_HEAD)), 4);
    frame.writeUInt32LE(crc32(frame.subarray(0, 8), start + 1), 8);
    try {
      for (let at = 0; at < frame.length;)
        at += (await this.file.write(frame, at, frame.length - at, start + at)).bytesWritten;
    } catch (error) {
      await this.file.truncate(start).catch((cause: unknown) => (this.failure = cause as Error));
      throw error;
    }
    // After a failed sync, no one knows what the file holds.
    await this.file
      .datasync()
      .catch((error: unknown) => Promise.reject((this.failure = error as Error)));
    this.indexRecords(frame, FRAME_HEAD, frame.length, start);
    this.bytes += frame.length;
  }

  /** The file, and where in it each key's latest record is. */
  async contents(): Promise<{ bytes: Buffer; offsets: number[] }> {
    const { buffer: bytes } = await this.file.read(Buffer.alloc(this.bytes), 0, this.bytes, 0);
    for (let at = 0; at < bytes.length;) {
      if ((at = frameEnd(bytes, at)) < 0)
        throw new DamageError(this.path, 'a commit fails its checksum');
    }
    return {
      bytes,
      offsets: [...this.index.references.filter((offset) => offset > 0), ...this.spill.values()],
    };
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private async replay(mayBeTorn: boolean): Promise<void> {
    const bytes = await this.file.readFile();
    for (let end; (end = frameEnd(bytes, this.bytes)) >= 0; this.bytes = end) {
      this.indexRecords(bytes, this.bytes + FRAME_HEAD, end, 0);
    }
    if (this.bytes === bytes.length) return;
    // A commit begins only when the last is on disk, so a whole frame further on proves damage.
    let later = this.bytes + 1;
    while (later < bytes.length && frameEnd(bytes, later) < 0) later++;
    if (!mayBeTorn || later < bytes.length)
      throw new DamageError(this.path, `the commit at byte ${this.bytes} fails its checksum`);
    await this.file.truncate(this.bytes);
    await this.file.sync();
  }

  private recordAt(offset: number): Buffer {
    const ahead = Buffer.allocUnsafe(READ_AHEAD);
    const read = readSync(this.file.fd, ahead, 0, READ_AHEAD, offset);
    const length = recordLength(read < LONG_HEAD ? ahead.fill(0, read) : ahead, 0);
    return length <= read ? ahead : readAt(this.file.fd, this.path, offset, length);
  }

  private indexRecords(bytes: Buffer, from: number, to: number, base: number): void {
    const { index, spill } = this;
    for (let at = from; at < to; at += recordLength(bytes, at)) {
      const order = recordOrder(bytes, at, this.context.seed);
      const name = (): string => keyOf(bytes, at).toString('latin1');
      let slot = index.find(order, (offset) => hasKey(this.recordAt(offset), 0, keyOf(bytes, at)));
      if (slot === NO_SLOT && !(spill.size > 0 && spill.has(name()))) {
        slot = index.makeRoom(order);
        this.keys++;
      }
      if (slot === NO_SLOT) spill.set(name(), base + at);
      else index.put(slot, index.tagOf(order), base + at);
    }
  }
}
