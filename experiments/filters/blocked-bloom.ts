import { hashKey, scaleHash } from '../../sketches/hash.js';
import { type Filter, probesFor, SEEDS } from './filter.js';

const [BLOCK_SEED, BIT_SEED] = SEEDS;
/** 512 bits: the size of a cache line, though JavaScript does not promise to align it with one. */
const BLOCK_WORDS = 16;

/** Within so small a block, probes at equal steps would often share bits with another key's. */
function nextHash(hash: number): number {
  return (Math.imul(hash, 0x9e3779b1) + 1) | 0;
}

/** Putze, Sanders and Singler's blocked Bloom filter: all of a key's bits are in one block. */
export class BlockedBloom implements Filter {
  private readonly words: Int32Array;
  private readonly blocks: number;
  private readonly probes: number;
  private room: number;

  /** It is full once it has `bitsPerKey` bits left for each key. */
  constructor(
    readonly bytes: number,
    bitsPerKey: number,
  ) {
    this.blocks = Math.floor(bytes / 4 / BLOCK_WORDS);
    this.words = new Int32Array(BLOCK_WORDS * this.blocks);
    this.probes = probesFor(bitsPerKey);
    this.room = Math.floor((8 * bytes) / bitsPerKey);
  }

  add(key: number): boolean {
    if (this.room === 0) return false;
    this.room--;
    const block = this.blockOf(key);
    for (let left = this.probes, hash = hashKey(key, BIT_SEED); left > 0; left--) {
      this.words[block + (hash >>> 28)] |= 1 << (hash >>> 23);
      hash = nextHash(hash);
    }
    return true;
  }

  has(key: number): boolean {
    const block = this.blockOf(key);
    for (let left = this.probes, hash = hashKey(key, BIT_SEED); left > 0; left--) {
      if ((this.words[block + (hash >>> 28)] & (1 << (hash >>> 23))) === 0) return false;
      hash = nextHash(hash);
    }
    return true;
  }

  private blockOf(key: number): number {
    return BLOCK_WORDS * scaleHash(hashKey(key, BLOCK_SEED), this.blocks);
  }
}
