import { grown } from '../common/arrays.js';
import { Action, actionOf, isUse, isWrite, keyOf } from './requests.js';
import type { CurvePoint } from './results.js';
import { scaled, unscaled } from './sampling.js';
import { RecencyStack } from './structures/recency-stack.js';

const POINTS_PER_DOUBLING = 16;

/** LRU's hits at every size, from one pass: Mattson, Gecsei, Slutz and Traiger, 1970. */
export class LruCurve {
  private readonly stack = new RecencyStack();
  /** Reads by their key's depth in the stack. Depth 0 holds those that miss at any size. */
  private readsAt = new Float64Array(1);
  private position = 0;

  constructor(private readonly warmup: number) {}

  add(requests: Int32Array, keyCount: number): void {
    const stack = this.stack;
    const readsAt = (this.readsAt = grown(this.readsAt, keyCount + 1));
    const firstCounted = this.warmup - this.position;
    stack.reserve(keyCount);
    for (let at = 0; at < requests.length; at++) {
      const request = requests[at];
      const action = actionOf(request);
      if (action === Action.Remove || action === Action.ReadExpired) stack.remove(keyOf(request));
      const depth = isUse(request) ? stack.use(keyOf(request)) : 0;
      if (at >= firstCounted && !isWrite(request)) readsAt[depth]++;
    }
    this.position += requests.length;
  }

  /** At `sizes`, and at even steps up to where the curve goes flat. Sizes are before sampling. */
  points(sizes: readonly number[], sample?: number): CurvePoint[] {
    const readsAt = this.readsAt;
    const deepest = Math.max(1, readsAt.findLastIndex(Boolean));
    const hitsAt = new Float64Array(deepest + 1);
    for (let depth = 1; depth <= deepest; depth++)
      hitsAt[depth] = hitsAt[depth - 1] + readsAt[depth];
    const reads = readsAt[0] + hitsAt[deepest];
    const [smallest, flat] = [unscaled(1, sample), unscaled(deepest, sample)];
    const steps = Array.from(
      { length: Math.ceil(POINTS_PER_DOUBLING * Math.log2(flat)) },
      (_, step) => Math.round(2 ** (step / POINTS_PER_DOUBLING)),
    ).filter((size) => size >= smallest);
    return [...new Set([...steps, flat, ...sizes])]
      .sort((a, b) => a - b)
      .map((size) => {
        const hits = hitsAt[Math.min(deepest, scaled(size, sample))];
        return { size, hits, missRatio: 1 - hits / reads };
      });
  }
}
