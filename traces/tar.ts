import { InputError } from '../common/errors.js';
import type { Blocks } from './bytes.js';
import { cutOff, damaged } from './errors.js';

const ARCHIVE = 'tar archive';
export const TAR_BLOCK_BYTES = 512;
/** Of a long name or a set of attributes. */
const MAX_METADATA_BYTES = 2 ** 20;

export interface Member {
  path: string;
  /** Valid until the next member is asked for. */
  blocks: Blocks;
}

export function isTar(head: Buffer): boolean {
  return /^ustar(\0| {2}\0)/.test(head.toString('latin1', 257, 265));
}

/** Hands a stream out in pieces of given lengths. */
class Cursor {
  private rest: Uint8Array = new Uint8Array(0);
  position = 0;

  constructor(private readonly source: Blocks) {}

  async *upTo(end: number): Blocks {
    while (this.position < end) {
      if (this.rest.length === 0) {
        const next = await this.source.next();
        if (next.done) throw cutOff(ARCHIVE);
        this.rest = next.value;
      }
      const piece = this.rest.subarray(0, Math.min(this.rest.length, end - this.position));
      this.rest = this.rest.subarray(piece.length);
      this.position += piece.length;
      yield piece;
    }
  }

  async take(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for await (const piece of this.upTo(this.position + length)) pieces.push(Buffer.from(piece));
    return Buffer.concat(pieces);
  }

  async skipTo(end: number): Promise<void> {
    for (const pieces = this.upTo(end); !(await pieces.next()).done;);
  }

  /** Reads to the end, which is where a compressor keeps its checksum. */
  async restIsZeros(): Promise<boolean> {
    if (this.rest.some(Boolean)) return false;
    for await (const block of this.source) if (block.some(Boolean)) return false;
    return true;
  }
}

/** The regular files of an archive, in its order. */
export async function* tarMembers(source: Blocks): AsyncGenerator<Member> {
  const [{ Header }, { Pax }] = await Promise.all([import('tar/header'), import('tar/pax')]);
  const cursor = new Cursor(source);
  for (let extended: ReturnType<typeof Pax.parse> | undefined; ;) {
    const block = await cursor.take(TAR_BLOCK_BYTES);
    if (!block.some(Boolean)) break;
    let header: InstanceType<typeof Header>;
    try {
      header = new Header(block, 0, extended);
    } catch {
      throw damaged(ARCHIVE, 'a bad number');
    }
    const { cksumValid, type, path = '', size = 0 } = header;
    if (!cksumValid) throw damaged(ARCHIVE, 'a bad checksum');
    const start = cursor.position;
    if (type === 'ExtendedHeader' || type === 'NextFileHasLongPath') {
      if (size > MAX_METADATA_BYTES) throw damaged(ARCHIVE, 'a huge header');
      const text = (await cursor.take(size)).toString();
      extended =
        type === 'ExtendedHeader' ? Pax.parse(text) : new Pax({ path: text.replace(/\0+$/, '') });
    } else {
      extended = undefined;
      if (type === 'SparseFile')
        throw new InputError(`${path} is a sparse file; unpack the archive`);
      if (['File', 'OldFile', 'ContiguousFile'].includes(type) && size > 0)
        yield { path, blocks: cursor.upTo(start + size) };
    }
    await cursor.skipTo(start + Math.ceil(size / TAR_BLOCK_BYTES) * TAR_BLOCK_BYTES);
  }
  if (!(await cursor.restIsZeros())) throw damaged(ARCHIVE, 'data after its end');
}
