import { grown } from '../../common/arrays.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { KeyHeap } from '../structures/key-heap.js';

/** Greedy-Dual-Size-Frequency, with every miss costing the same: Cherkasova, HPL-98-69, 1998. */
class Gdsf implements Policy {
  private readonly heap = new KeyHeap(Infinity);
  private reads = new Float64Array(0);
  private weights = new Uint32Array(0);
  private used = 0;
  /** The last victim's score. New scores start from it, so that old ones age. */
  private floor = 0;

  constructor(private readonly size: number) {}

  reserve(keyCount: number): void {
    this.heap.reserve(keyCount);
    this.reads = grown(this.reads, keyCount);
    this.weights = grown(this.weights, keyCount);
  }

  weightOf(key: number): number {
    return this.weights[key];
  }

  read(key: number): number {
    if (!this.heap.has(key)) return MISS;
    this.score(key, this.reads[key] + 1);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    const heap = this.heap;
    if (heap.has(key)) return;
    while (this.used + weight > this.size) {
      this.floor = heap.scoreOf(heap.lowest());
      this.remove(heap.lowest());
    }
    this.used += this.weights[key] = weight;
    this.score(key, 1);
  }

  remove(key: number): void {
    this.used -= this.weights[key];
    this.weights[key] = 0;
    this.heap.delete(key);
  }

  private score(key: number, reads: number): void {
    this.reads[key] = reads;
    this.heap.set(key, this.floor + reads / this.weights[key]);
  }
}

export const gdsf = policyType({
  summary: 'evicts the key with the fewest reads for its size, and ages the rest',
  parameters: {},
  takesBytes: true,
  create: ({ size }) => new Gdsf(size),
});
