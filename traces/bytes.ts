import { open } from 'node:fs/promises';
import { fileError, InputError } from '../common/errors.js';
import { TruncatedError } from './errors.js';

/** Blocks of bytes. A block is valid only until the next one is asked for. */
export type Blocks = AsyncGenerator<Uint8Array, void>;

const BLOCK_BYTES = 2 ** 19;

interface ReadProgress {
  bytesRead: number;
}

/** Reads the next block while the caller works on this one. */
async function* fileBlocks(path: string): Blocks {
  const file = await open(path);
  const buffers = [Buffer.allocUnsafe(BLOCK_BYTES), Buffer.allocUnsafe(BLOCK_BYTES)];
  const readInto = (buffer: Buffer): Promise<{ bytesRead: number; buffer: Buffer }> => {
    const reading = file.read(buffer, 0, BLOCK_BYTES, null);
    reading.catch(() => undefined); // Reported when its turn comes.
    return reading;
  };
  try {
    for (let turn = 1, next = readInto(buffers[0]); ; turn ^= 1) {
      const { bytesRead, buffer } = await next;
      if (bytesRead === 0) return;
      next = readInto(buffers[turn]);
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** The bytes of a file, or of standard input for `-`. */
export async function* readBlocks(path: string, progress: ReadProgress): Blocks {
  if (path === '-' && process.stdin.isTTY) {
    throw new InputError('standard input is a terminal; pipe a trace in, or name a file');
  }
  try {
    const blocks: AsyncIterable<Uint8Array> = path === '-' ? process.stdin : fileBlocks(path);
    for await (const block of blocks) {
      progress.bytesRead += block.length;
      yield block;
    }
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export interface Peeked {
  /** The bytes asked for, or all that there are. */
  head: Buffer;
  /** Whether `head` is the whole stream. */
  whole: boolean;
  /** Set if the stream was cut off before that many bytes; `blocks` ends by throwing it. */
  cutOff?: TruncatedError;
  /** The stream from its start. */
  blocks: Blocks;
}

export async function peek(source: Blocks, length: number): Promise<Peeked> {
  const parts: Buffer[] = [];
  let whole = false;
  let cutOff: TruncatedError | undefined;
  try {
    for (let held = 0; held < length && !whole;) {
      const next = await source.next();
      if (next.done) {
        whole = true;
      } else {
        parts.push(Buffer.from(next.value));
        held += next.value.length;
      }
    }
  } catch (error) {
    if (!(error instanceof TruncatedError)) throw error;
    cutOff = error;
  }
  const held = Buffer.concat(parts);
  async function* replay(): Blocks {
    try {
      if (held.length > 0) yield held;
      if (cutOff) throw cutOff;
      yield* source;
    } finally {
      await source.return();
    }
  }
  return { head: held.subarray(0, length), whole, cutOff, blocks: replay() };
}

export function startsWith(bytes: Uint8Array, prefix: readonly number[]): boolean {
  return prefix.every((byte, at) => bytes[at] === byte);
}
