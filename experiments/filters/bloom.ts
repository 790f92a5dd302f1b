import { hashKey } from '../../sketches/hash.js';
import { type Filter, probesFor, SEEDS } from './filter.js';

const [FIRST_SEED, SECOND_SEED] = SEEDS;

/** Bloom's filter. Its probes come from two hashes, after Kirsch and Mitzenmacher. */
export class Bloom implements Filter {
  private readonly words: Int32Array;
  private readonly probes: number;
  private readonly bitsPerHash: number;
  private room: number;

  /** It is full once it has `bitsPerKey` bits left for each key. */
  constructor(
    readonly bytes: number,
    bitsPerKey: number,
  ) {
    this.words = new Int32Array(bytes >> 2);
    this.probes = probesFor(bitsPerKey);
    this.bitsPerHash = (32 * this.words.length) / 2 ** 32;
    this.room = Math.floor((8 * bytes) / bitsPerKey);
  }

  add(key: number): boolean {
    if (this.room === 0) return false;
    this.room--;
    const step = hashKey(key, SECOND_SEED);
    for (let probe = 0, hash = hashKey(key, FIRST_SEED); probe < this.probes; probe++) {
      const bit = ((hash = (hash + step) | 0) >>> 0) * this.bitsPerHash;
      this.words[bit >>> 5] |= 1 << bit;
    }
    return true;
  }

  has(key: number): boolean {
    const step = hashKey(key, SECOND_SEED);
    for (let probe = 0, hash = hashKey(key, FIRST_SEED); probe < this.probes; probe++) {
      const bit = ((hash = (hash + step) | 0) >>> 0) * this.bitsPerHash;
      if ((this.words[bit >>> 5] & (1 << bit)) === 0) return false;
    }
    return true;
  }
}
