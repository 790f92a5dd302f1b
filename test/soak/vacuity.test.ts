import { expect, it } from 'vitest';
import { checkNotVacuous } from '../rigs/soak/vacuity.js';

const COUNTS = { operations: 1000, acknowledged: 100, faults: 1 };
const FEATS = [
  'switch hits on short keys',
  'switch hits on long keys',
  'switch hits on absent keys',
  'large values read',
  'acknowledged incr',
  'acknowledged cas',
];
const once = (feats) => new Map(feats.map((feat) => [feat, 1]));

it.each([
  [{ faults: 0 }, /no faults/],
  [{ acknowledged: 5 }, /hardly any acknowledged writes/],
])('a run with %j proves nothing', (lack, message) => {
  checkNotVacuous(COUNTS, once(FEATS));
  expect(() => checkNotVacuous({ ...COUNTS, ...lack }, once(FEATS))).toThrow(message);
});

it.each(FEATS)('a run with no %s proves nothing', (lack) => {
  const others = once(FEATS.filter((feat) => feat !== lack));
  expect(() => checkNotVacuous(COUNTS, others)).toThrow(`it had no ${lack}`);
});
