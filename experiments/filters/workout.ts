import { range, sum } from '../../common/arrays.js';
import { Random } from '../../sketches/random.js';
import { cpuSeconds, type Measures, rate } from '../race/race.js';
import type { Filter } from './filter.js';

/** Members are numbered from 0, and keys from here on are never added. */
const FIRST_STRANGER = 2 ** 29;
export const MEMBER_PERCENTS = [0, 25, 50, 75, 100];
/** Insertions are timed in this many stages. */
export const STAGES = 10;

/** Adds keys from `first` on until `end`, or until one is refused. Returns the first that is not in. */
export function fill(filter: Filter, first = 0, end = FIRST_STRANGER): number {
  let key = first;
  while (key < end && filter.add(key)) key++;
  return key;
}

export function falsePositiveShare(filter: Filter, strangers: number): number {
  let accepted = 0;
  for (let at = 0; at < strangers; at++) accepted += Number(filter.has(FIRST_STRANGER + at));
  return accepted / strangers;
}

function lookupSpeed(filter: Filter, members: number, percent: number, count: number): number {
  const random = new Random(percent);
  const keys = new Int32Array(count).map(
    () => random.below(members) + (random.below(100) < percent ? 0 : FIRST_STRANGER),
  );
  return rate(count, () => {
    // Using the answers keeps the compiler from dropping the lookups.
    for (let at = 0; at < count; at++)
      if (!filter.has(keys[at]) && keys[at] < members) throw new Error('a member was refused');
  });
}

export function lookupSpeeds(filter: Filter, members: number, count: number): Measures {
  return Object.fromEntries(
    MEMBER_PERCENTS.map((percent) => [
      `lookup ${percent}`,
      lookupSpeed(filter, members, percent, count),
    ]),
  );
}

/** Fills a filter that is known to take `members` keys, looks up keys, and empties it if it can. */
export function workOut(filter: Filter, members: number, operations: number): Measures {
  const stage = Math.floor(members / STAGES);
  const added = stage * STAGES;
  const seconds = range(STAGES).map((at) =>
    cpuSeconds(() => fill(filter, at * stage, (at + 1) * stage)),
  );
  const measures: Measures = {};
  for (const [at, taken] of seconds.entries()) measures[`insert ${at}`] = stage / taken / 1e6;
  measures.construction = added / sum(seconds) / 1e6;
  Object.assign(measures, lookupSpeeds(filter, added, operations));
  if (!filter.delete) return measures;
  for (const at of range(STAGES).reverse()) {
    measures[`delete ${at}`] = rate(stage, () => {
      for (let key = at * stage; key < (at + 1) * stage; key++) filter.delete?.(key);
    });
  }
  return measures;
}
