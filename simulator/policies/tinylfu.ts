import { oneOf, real } from '../../common/parameters.js';
import { FrequencySketch } from '../../sketches/frequency-sketch.js';
import { type Evictor, MISS, type Policy, policyType } from '../policy.js';
import { Lfu } from './lfu.js';
import { Lru } from './lru.js';
import { RandomEviction } from './random.js';

const EVICTORS = {
  lru: (size: number) => new Lru({ size }),
  lfu: (size: number) => new Lfu(size),
  random: (size: number, seed: number) => new RandomEviction(size, seed),
};

export const sample = real(10, 1, 1000, 'W: reads per slot between resets of the sketch');

/** Einziger, Friedman and Manes, ACM Transactions on Storage, 2017. */
class TinyLfu implements Policy {
  constructor(
    private readonly cache: Evictor,
    private readonly sketch: FrequencySketch,
  ) {}

  reserve(keyCount: number): void {
    this.cache.reserve(keyCount);
  }

  read(key: number): number {
    if (this.sketch.record(key)) this.cache.halveCounts?.();
    return this.cache.read(key);
  }

  fill(key: number): void {
    const { cache, sketch } = this;
    if (cache.has(key)) return;
    if (cache.full) {
      const victim = cache.victim();
      if (sketch.estimate(key) <= sketch.estimate(victim)) return;
      cache.remove(victim);
    }
    cache.fill(key, MISS, 1);
  }

  remove(key: number): void {
    this.cache.remove(key);
  }
}

export const tinyLfu = policyType({
  summary: 'admits a key only if it is read more often than the victim',
  parameters: { eviction: oneOf(['lru', 'lfu', 'random'], 'what picks the victim'), sample },
  create: ({ size, seed }, values) =>
    new TinyLfu(EVICTORS[values.eviction](size, seed), new FrequencySketch(size * values.sample)),
});
