import { createGunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../common/errors.js';
import { isOutOfMemory } from '../common/out-of-memory.js';
import { type Blocks, peek, startsWith } from './bytes.js';
import { cutOff, damaged } from './errors.js';
import { unpackWithTool } from './unpack-with-tool.js';

/** Deflate expands at most a thousandfold, so this bounds what one step can allocate. */
const GZIP_SLICE_BYTES = 2 ** 17;
/** zlib waits for this thread whenever its output is full, so that holds several usual steps. */
const GZIP_OUTPUT_BYTES = 2 ** 22;
/** A healthy zstd stream gives an empty step only for an empty frame or a partial block. */
const MAX_IDLE_ZSTD_STEPS = 2 ** 14;
const MAX_ZSTD_WINDOW = 2 ** 27;
const ZSTD_HEADER_BYTES = 18;
const XZ_TRUNCATED = /error code 8$/;

/** Feeds zlib by hand: a pipeline would drop buffered output on an error, and hide a bad member. */
async function* gunzip(source: Blocks): Blocks {
  const stream = createGunzip({ chunkSize: GZIP_OUTPUT_BYTES });
  const output: Buffer[] = [];
  stream.on('data', (block: Buffer) => output.push(block));
  let failure: Error | undefined;
  let wake = (): void => undefined;
  stream.on('error', (error) => (failure = error)).on('close', () => wake());
  /** zlib inflates on a thread of its own, while the caller works on the last step's output. */
  async function* step(input?: Uint8Array): Blocks {
    const ready = output.splice(0);
    const inflated = new Promise<void>((resolve) => {
      wake = resolve;
      if (stream.destroyed) resolve();
      else if (input) stream.write(input, (error) => error ?? resolve());
      else stream.end();
    });
    yield* ready;
    await inflated;
    if (failure || !input) yield* output.splice(0);
    if (!failure) return;
    if (isOutOfMemory(failure)) throw failure;
    throw codeOf(failure) === 'Z_BUF_ERROR'
      ? cutOff('gzip data')
      : damaged('gzip data', failure.message);
  }
  try {
    let offered = 0;
    for await (const block of source) {
      for (let at = 0; at < block.length; at += GZIP_SLICE_BYTES) {
        const slice = block.subarray(at, at + GZIP_SLICE_BYTES);
        if (stream.bytesWritten === offered) yield* step(slice);
        // zlib stops quietly at a zero byte after a member. Padding is fine; more data is not.
        const unread = slice.subarray(Math.max(0, stream.bytesWritten - offered));
        if (unread.some((byte) => byte !== 0))
          throw damaged('gzip data', 'stray bytes after a member');
        offered += slice.length;
      }
    }
    yield* step();
  } finally {
    stream.destroy();
  }
}

/** The memory that the first frame needs: RFC 8878, section 3.1.1.1. */
function zstdWindow(head: Buffer): number {
  if (head[0] !== 0x28) return 0;
  const descriptor = head[4];
  const isOneSegment = descriptor & 0x20;
  if (!isOneSegment) return 2 ** (10 + (head[5] >> 3)) * (1 + (head[5] & 7) / 8);
  const sizeAt = 5 + [0, 1, 2, 4][descriptor & 3];
  return head.readUIntLE(sizeAt, [1, 2, 4, 6][descriptor >> 6]);
}

async function* unzstd(source: Blocks): Blocks {
  const { head, blocks } = await peek(source, ZSTD_HEADER_BYTES);
  yield* zstdWindow(Buffer.concat([head], ZSTD_HEADER_BYTES)) > MAX_ZSTD_WINDOW
    ? unpackWithTool(blocks, 'zstd', 'zstd data with a window over 128 MiB', ['--long=31'])
    : unzstdInProcess(blocks);
}

async function* unzstdInProcess(source: Blocks): Blocks {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  await decoder.init();
  // The decoder pulls its input synchronously, at most one block a step, so keep one waiting.
  const waiting: Uint8Array[] = [];
  function* input(): Generator<Uint8Array> {
    for (let block = waiting.pop(); block; block = waiting.pop()) yield block;
  }
  const steps = decoder.decodeStreaming(input());
  for (let idle = 0; idle < MAX_IDLE_ZSTD_STEPS;) {
    if (waiting.length === 0) {
      const next = await source.next();
      if (!next.done) waiting.push(Buffer.from(next.value));
      idle = next.done ? idle : 0;
    }
    let step: IteratorResult<Uint8Array>;
    try {
      step = steps.next();
    } catch (error) {
      throw isOutOfMemory(error) ? error : cutOff('zstd data');
    }
    if (step.done) return;
    idle = step.value.length === 0 ? idle + 1 : 0;
    if (idle === 0) yield step.value;
  }
  // The decoder reports a libzstd error only by making no progress.
  throw new InputError(
    'the zstd data is damaged, or a later frame has a window over 128 MiB; try zstd -dc --long=31 FILE, piped to -',
  );
}

async function* unxz(source: Blocks): Blocks {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  const input = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const next = await source.next();
      if (next.done) controller.close();
      else controller.enqueue(Buffer.from(next.value));
    },
  });
  try {
    yield* new XzReadableStream(input) as ReadableStream<Uint8Array>;
  } catch (error) {
    if (error instanceof InputError || codeOf(error) || isOutOfMemory(error)) throw error;
    throw XZ_TRUNCATED.test(messageOf(error))
      ? cutOff('xz data')
      : damaged('xz data', 'a bad block or checksum, or an unsupported filter');
  }
}

const ARCHIVES: { name: string; matches(head: Buffer): boolean; open?(source: Blocks): Blocks }[] =
  [
    { name: 'gzip', matches: (head) => startsWith(head, [0x1f, 0x8b, 0x08]), open: gunzip },
    // The second magic is a skippable frame, which pzstd writes first.
    {
      name: 'zstd',
      matches: (head) => /^(28b52ffd|5.2a4d18)/.test(head.toString('hex')),
      open: unzstd,
    },
    {
      name: 'xz',
      matches: (head) => startsWith(head, [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0]),
      open: unxz,
    },
    {
      name: 'bzip2',
      matches: (head) => /^425a683.(314159265359|177245385090)/.test(head.toString('hex')),
      open: (source) => unpackWithTool(source, 'bzip2', 'bzip2 data'),
    },
    { name: 'zip or spreadsheet', matches: (head) => startsWith(head, [0x50, 0x4b, 3, 4]) },
  ];

/** Unpacks the stream if its magic bytes say that it is compressed. */
export async function* decompress(source: Blocks): Blocks {
  const { head, blocks } = await peek(source, 10);
  const archive = ARCHIVES.find((candidate) => candidate.matches(head));
  try {
    if (!archive) yield* blocks;
    else if (archive.open) yield* archive.open(blocks);
    else throw new InputError(`this is a ${archive.name} file; unpack it, or save it as CSV`);
  } finally {
    await source.return();
  }
}
