import { real } from '../../common/parameters.js';
import { FrequencySketch } from '../../sketches/frequency-sketch.js';
import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { ABSENT } from '../structures/keyed-lists.js';
import { ListPolicy } from '../structures/list-policy.js';
import { sample } from './tinylfu.js';

const WINDOW = 0;
const PROBATION = 1;
const PROTECTED = 2;

/** Section 4 of the TinyLFU paper: an LRU window, then TinyLFU in front of a segmented LRU. */
class WindowTinyLfu extends ListPolicy implements Policy {
  constructor(
    size: number,
    private readonly windowSize: number,
    private readonly protectedSize: number,
    private readonly sketch: FrequencySketch,
  ) {
    super({ size }, 3);
  }

  read(key: number): number {
    const lists = this.lists;
    this.sketch.record(key);
    const node = lists.find(key);
    if (node === ABSENT) return MISS;
    lists.moveToNewest(node, lists.listOf(node) === WINDOW ? WINDOW : PROTECTED);
    if (lists.length(PROTECTED) > this.protectedSize) {
      lists.moveToNewest(lists.oldest(PROTECTED), PROBATION);
    }
    return HIT;
  }

  fill(key: number): void {
    const { lists, sketch } = this;
    if (lists.find(key) !== ABSENT) return;
    lists.push(key, WINDOW);
    if (lists.length(WINDOW) <= this.windowSize) return;
    const candidate = lists.oldest(WINDOW);
    lists.moveToNewest(candidate, PROBATION);
    if (lists.length(PROBATION) + lists.length(PROTECTED) <= this.size - this.windowSize) return;
    const victim = lists.oldest(PROBATION);
    const wins = sketch.estimate(lists.keyOf(candidate)) > sketch.estimate(lists.keyOf(victim));
    lists.delete(wins ? victim : candidate);
  }
}

export const wTinyLfu = policyType({
  summary: 'a small LRU window, then TinyLFU in front of a segmented LRU',
  parameters: {
    window: real(0.01, 0, 1, 'share of the slots in the window'),
    protected: real(0.8, 0, 0.99, 'share of the rest that holds keys hit again'),
    sample,
  },
  create({ size }, values) {
    const windowSize = Math.ceil(size * values.window);
    const protectedSize = Math.floor((size - windowSize) * values.protected);
    const sketch = new FrequencySketch(size * values.sample);
    return new WindowTinyLfu(size, windowSize, protectedSize, sketch);
  },
});
