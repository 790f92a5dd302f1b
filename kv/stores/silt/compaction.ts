import { open, rm } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import type { Log } from './log.js';
import { type Context, encodeRecord, isDead, keyOf, recordLength, recordOrder } from './records.js';
import { FOOTER, INDEX_ENTRY, type Run, runPath } from './run.js';

const BLOCK_BYTES = 4096;
/** So that the index stays under a byte a key, unless the values are very long. */
const BLOCK_RECORDS = 16;
/** A lookup reads a whole block, so a long record does not share one. */
const MAX_BLOCK_BYTES = 2 ** 16;
/** Each write also gives lookups and commits a turn. */
const WRITE_BYTES = 2 ** 18;

/** Steps through records in hash order. */
interface Cursor {
  bytes: Buffer;
  at: number;
  order: number;
  /** Moves to the next record, or to the first. Returns false at the end. */
  advance(): boolean;
}

/** Gathers records into blocks, and blocks into stretches to write. */
class Packer {
  private stretch = Buffer.allocUnsafe(2 * WRITE_BYTES);
  private used = 0;
  private block = { start: 0, records: 0, first: 0, last: 0 };
  private readonly index: number[] = [];
  private records = 0;

  /** Returns a stretch when one is due. */
  add({ bytes, at, order }: Cursor): Buffer | undefined {
    let due: Buffer | undefined;
    const { start, records, last } = this.block;
    const length = recordLength(bytes, at);
    const size = this.used - start;
    const isFull =
      (size >= BLOCK_BYTES && records >= BLOCK_RECORDS) ||
      (records > 0 && size + length > MAX_BLOCK_BYTES);
    // Keys of one hash stay in one block, which is the only one that a lookup reads.
    if (isFull && order !== last) {
      this.endBlock();
      if (this.used >= WRITE_BYTES) due = this.take();
    }
    if (this.used + length > this.stretch.length)
      this.stretch = Buffer.concat([this.stretch], 2 * (this.used + length));
    this.used += bytes.copy(this.stretch, this.used, at, at + length);
    if (this.block.records++ === 0) this.block.first = order;
    this.block.last = order;
    this.records++;
    return due;
  }

  finish(): Buffer {
    if (this.block.records > 0) this.endBlock();
    const tail = Buffer.alloc(4 * this.index.length + FOOTER);
    this.index.forEach((word, at) => tail.writeUInt32LE(word, 4 * at));
    tail.writeUInt32LE((4 * this.index.length) / INDEX_ENTRY, tail.length - FOOTER);
    tail.writeDoubleLE(this.records, tail.length - 12);
    tail.writeUInt32LE(crc32(tail.subarray(0, -4)), tail.length - 4);
    return Buffer.concat([this.take(), tail]);
  }

  private endBlock(): void {
    const { first, start } = this.block;
    this.index.push(first, this.used - start, crc32(this.stretch.subarray(start, this.used)));
    this.block = { start: this.used, records: 0, first: 0, last: 0 };
  }

  private take(): Buffer {
    const taken = Buffer.from(this.stretch.subarray(0, this.used));
    this.used = this.block.start = 0;
    return taken;
  }
}

async function writeRun(
  context: Context,
  id: number,
  next: () => Cursor | undefined,
  signal: AbortSignal,
): Promise<void> {
  const path = runPath(context, id);
  const file = await open(path, 'w');
  try {
    const packer = new Packer();
    for (let record; (record = next());) {
      const stretch = packer.add(record);
      if (!stretch) continue;
      signal.throwIfAborted();
      await file.writeFile(stretch);
    }
    await file.writeFile(packer.finish());
    await file.sync();
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}

/** Conversion: a full log becomes a run of the same number. */
export async function convertLog(context: Context, log: Log, signal: AbortSignal): Promise<void> {
  const { bytes, offsets } = await log.contents();
  // An order and a place, packed into one double, let the native sort do the work.
  const PLACES = 2 ** 21;
  const sorted = Float64Array.from(
    offsets,
    (at, place) => recordOrder(bytes, at, context.seed) * PLACES + place,
  ).sort();
  let taken = 0;
  const cursor: Cursor = {
    bytes,
    at: 0,
    order: 0,
    advance() {
      if (taken === sorted.length) return false;
      this.order = Math.floor(sorted[taken] / PLACES);
      const at = offsets[sorted[taken++] - this.order * PLACES];
      // An expired item must still hide its key's older values.
      const hasGone = isDead(bytes, at);
      this.bytes = hasGone ? encodeRecord(keyOf(bytes, at), null) : bytes;
      this.at = hasGone ? 0 : at;
      return true;
    },
  };
  await writeRun(context, log.id, () => (cursor.advance() ? cursor : undefined), signal);
}

class RunCursor implements Cursor {
  bytes: Buffer = Buffer.alloc(0);
  at = 0;
  order = -1;
  private nextBlock = 0;

  constructor(
    private readonly run: Run,
    private readonly seed: number,
    /** Higher is newer. */
    readonly age: number,
  ) {}

  advance(): boolean {
    if (this.bytes.length > 0) this.at += recordLength(this.bytes, this.at);
    if (this.at === this.bytes.length) {
      if (this.nextBlock === this.run.blocks) return false;
      this.bytes = this.run.block(this.nextBlock++);
      this.at = 0;
    }
    this.order = recordOrder(this.bytes, this.at, this.seed);
    return true;
  }
}

/** Merging: `runs`, oldest first, become one. Nothing is older, so what is dead can be forgotten. */
export function mergeRuns(
  context: Context,
  runs: readonly Run[],
  id: number,
  signal: AbortSignal,
): Promise<void> {
  const precedes = (a: RunCursor, b: RunCursor): boolean =>
    a.order < b.order || (a.order === b.order && a.age > b.age);
  /** The next record is the last one's. */
  const cursors: RunCursor[] = [];
  const enlist = (cursor: RunCursor | undefined): void => {
    if (!cursor?.advance()) return;
    let place = cursors.length;
    for (; place > 0 && precedes(cursors[place - 1], cursor); place--)
      cursors[place] = cursors[place - 1];
    cursors[place] = cursor;
  };
  runs.forEach((run, age) => enlist(new RunCursor(run, context.seed, age)));

  let current: RunCursor | undefined;
  let order = -1;
  /** Where the keys of this hash that have been passed lie. Nearly always there is one. */
  let passed: [Buffer, number][] = [];
  const next = (): Cursor | undefined => {
    for (;;) {
      enlist(current);
      if (!(current = cursors.pop())) return undefined;
      const { bytes, at } = current;
      if (current.order !== order) [order, passed] = [current.order, []];
      else if (passed.some((newer) => keyOf(...newer).equals(keyOf(bytes, at)))) continue;
      passed.push([bytes, at]);
      if (!isDead(bytes, at)) return current;
    }
  };
  return writeRun(context, id, next, signal);
}
