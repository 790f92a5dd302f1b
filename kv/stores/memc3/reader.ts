import { InputError } from '../../../common/errors.js';
import { hashBytes } from '../../../sketches/hash.js';
import { mix32 } from '../../../sketches/random.js';
import { MAX_ITEM_BYTES } from '../../wire/item.js';
import { bytesOf } from '../../../common/bytes.js';
import { CuckooIndex, NO_SLOT } from '../cuckoo-index.js';

/** A block is the number of the next block, then seven words of an item. Block 0 is never used. */
export const BLOCK_WORDS = 8;
const STRIPES = 2 ** 13;
/** A slot's tag, reference and CLOCK mark, and the two blocks that a small item takes. */
const BYTES_PER_SLOT = 1 + 4 + 1 + 2 * 4 * BLOCK_WORDS * 0.95;
/** The magic, the seed, then the versions. */
const HEAD_BYTES = 8 + 4 * STRIPES;
/** In any other memory, a reader would find nothing, or wait for ever on an odd version. */
const MAGIC = 0x4d656d33;

export function tableMemory(bytes: number): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(bytes);
  new Int32Array(memory, 0, 1)[0] = MAGIC;
  return memory;
}

/**
 * Reads a MemC3 table with no lock, from any thread. The writer makes a key's version odd while it
 * works, so a read that saw one even version before and after saw nothing half done.
 */
export class MemC3Reader {
  protected readonly index: CuckooIndex;
  protected readonly seed: Int32Array;
  protected readonly versions: Int32Array;
  protected readonly blocks: Int32Array;
  /** CLOCK: set by a read, and cleared by the hand. */
  protected readonly recent: Uint8Array;
  /** An item, laid flat: a word of lengths, the key, the value. */
  protected readonly words = new Int32Array(wordsOf(255, MAX_ITEM_BYTES) + BLOCK_WORDS);
  protected readonly item: Buffer = Buffer.from(this.words.buffer);

  /** @param memory A `MemC3`'s, which can be posted to a worker. */
  constructor(readonly memory: SharedArrayBuffer) {
    const hasHead = memory instanceof SharedArrayBuffer && memory.byteLength > HEAD_BYTES;
    if (!hasHead || new Int32Array(memory, 0, 1)[0] !== MAGIC)
      throw new InputError('a reader needs the memory of a MemC3; pass its `memory`');
    const slots = 4 * Math.floor((memory.byteLength - HEAD_BYTES) / BYTES_PER_SLOT / 4);
    this.seed = new Int32Array(memory, 4, 1);
    this.versions = new Int32Array(memory, 8, STRIPES);
    this.index = new CuckooIndex(
      new Uint8Array(memory, HEAD_BYTES + 4 * slots, slots),
      new Uint32Array(memory, HEAD_BYTES, slots),
    );
    this.recent = new Uint8Array(memory, HEAD_BYTES + 5 * slots, slots);
    const blocksAt = HEAD_BYTES + 6 * slots;
    this.blocks = new Int32Array(
      memory,
      blocksAt,
      BLOCK_WORDS * Math.floor((memory.byteLength - blocksAt) / 4 / BLOCK_WORDS),
    );
  }

  get(given: string | Uint8Array): Buffer | undefined {
    const key = bytesOf(given, 'a key');
    const { versions, item } = this;
    const hash = this.hashOf(key);
    const stripe = this.stripeOf(this.index.firstBucket(hash), this.index.tagOf(hash));
    for (;;) {
      const version = Atomics.load(versions, stripe);
      if (version & 1) continue;
      const slot = this.find(key, hash, this.words.length);
      if (Atomics.load(versions, stripe) !== version) continue;
      if (slot === NO_SLOT) return undefined;
      if (this.recent[slot] === 0) this.recent[slot] = 1;
      return Buffer.from(item.subarray(4 + key.length, 4 + key.length + (this.words[0] >>> 8)));
    }
  }

  protected hashOf(key: Uint8Array): number {
    return hashBytes(key, 0, key.length, this.seed[0]);
  }

  /** The same from either of an entry's buckets, so the writer finds it without the key. */
  protected stripeOf(bucket: number, tag: number): number {
    return mix32(Math.min(bucket, this.index.otherBucket(bucket, tag)) * 256 + tag) & (STRIPES - 1);
  }

  /** Leaves the start of the key's item in `item`. */
  protected find(key: Uint8Array, hash: number, maxWords = wordsOf(key.length, 0)): number {
    return this.index.find(
      hash,
      (block) =>
        this.gather(block, maxWords) === key.length &&
        this.item.compare(key, 0, key.length, 4, 4 + key.length) === 0,
    );
  }

  /** Returns the key's length. The blocks may be changing, so nothing in them is trusted. */
  protected gather(block: number, maxWords: number): number {
    const { blocks, words } = this;
    for (let at = 0, count = 1; at < count; block = Atomics.load(blocks, BLOCK_WORDS * block)) {
      if (block <= 0 || BLOCK_WORDS * block >= blocks.length) return -1;
      for (let word = 1; word < BLOCK_WORDS && at < count; word++) {
        words[at++] = Atomics.load(blocks, BLOCK_WORDS * block + word);
        if (at === 1) count = Math.min(maxWords, wordsOf(words[0] & 0xff, words[0] >>> 8));
      }
    }
    return words[0] & 0xff;
  }
}

export function wordsOf(keyLength: number, valueLength: number): number {
  return 1 + Math.ceil((keyLength + valueLength) / 4);
}
