import { scaleHash } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';

const FLOWS_IN_BUCKET = 7;
/** A bucket has a cell for each flow, and one for the votes against the least of them. */
const CELLS = FLOWS_IN_BUCKET + 1;
/** As in the library's sketches, a key and a counter take 8 bytes each. */
const BUCKET_BYTES = 16 * CELLS;
/** λ: the votes against a flow, for each of its own, that evict it. */
const EVICTION_RATIO = 8;

/**
 * The Elastic sketch's software version (Yang and others, SIGCOMM 2018). Large flows are counted in
 * buckets, and the rest in one row of counters. These have 32 bits, as 8 cannot count bytes.
 */
export class Elastic {
  /** Pairs of a key and its votes. Votes are negated if part of the flow may be in `light`. */
  private readonly heavy: Float64Array;
  private readonly light: Uint32Array;
  private readonly buckets: number;

  constructor(bytes: number, heavyShare: number) {
    this.buckets = Math.ceil((bytes * heavyShare) / BUCKET_BYTES);
    this.heavy = new Float64Array(2 * CELLS * this.buckets);
    this.light = new Uint32Array(Math.floor((bytes - this.heavy.byteLength) / 4));
  }

  get bytes(): number {
    return this.heavy.byteLength + this.light.byteLength;
  }

  add(key: number, weight: number): void {
    const { heavy } = this;
    const first = this.bucketOf(key);
    const against = first + 2 * FLOWS_IN_BUCKET;
    let least = first;
    let leastVotes = Infinity;
    for (let cell = first; cell < against; cell += 2) {
      const votes = heavy[cell + 1];
      if (heavy[cell] === key || votes === 0) {
        heavy[cell] = key;
        heavy[cell + 1] = votes < 0 ? votes - weight : votes + weight;
        return;
      }
      if (Math.abs(votes) >= leastVotes) continue;
      least = cell;
      leastVotes = Math.abs(votes);
    }
    if ((heavy[against] += weight) < EVICTION_RATIO * leastVotes) {
      this.light[this.counterOf(key)] += weight;
      return;
    }
    this.light[this.counterOf(heavy[least])] += leastVotes;
    heavy[least] = key;
    heavy[least + 1] = -weight;
    heavy[against] = 0;
  }

  estimate(key: number): number {
    const { heavy, light } = this;
    const first = this.bucketOf(key);
    for (let cell = first; cell < first + 2 * FLOWS_IN_BUCKET; cell += 2) {
      if (heavy[cell] !== key) continue;
      const votes = heavy[cell + 1];
      return votes < 0 ? light[this.counterOf(key)] - votes : votes;
    }
    return light[this.counterOf(key)];
  }

  private bucketOf(key: number): number {
    return 2 * CELLS * scaleHash(mix32(key), this.buckets);
  }

  private counterOf(key: number): number {
    return scaleHash(mix32(~key), this.light.length);
  }
}
