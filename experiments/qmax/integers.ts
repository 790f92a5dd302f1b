import { mix32 } from '../../sketches/random.js';
import { cpuSeconds, type Measures } from '../race/race.js';

const BLOCK = 1e6;

function fillBlock(block: Int32Array, first: number): void {
  for (let at = 0; at < BLOCK; at++) block[at] = mix32(mix32(first + at));
}

/** Times `take` on `count` random integers. Drawing them, a block at a time, is not timed. */
export function speedOnIntegers(count: number, take: (block: Int32Array) => void): Measures {
  const block = new Int32Array(BLOCK);
  let seconds = 0;
  for (let first = 0; first < count; first += BLOCK) {
    fillBlock(block, first);
    seconds += cpuSeconds(() => take(block));
  }
  return { speed: count / seconds / 1e6 };
}
