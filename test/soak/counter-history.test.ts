import { expect, it } from 'vitest';
import { Allowances } from '../rigs/soak/allowances.js';
import { CounterHistory } from '../rigs/soak/counter-history.js';

const TWICE = /more than once/;
const LOST = /increment was lost/;

/** A counter that was set at time 10. Its calls add 1, 4, 16… */
function story(allowances = new Allowances()) {
  const history = new CounterHistory('counter0', { start: 10, end: 10.5 }, allowances);
  /** Begins a call, and returns the way to end it with a sum or another outcome. */
  const incr = (start, deployment = 0) => {
    const call = history.beginIncrement({ deployment }, start);
    return (result) => () =>
      typeof result === 'number'
        ? history.endIncrement(call, 'acknowledged', BigInt(result), start + 1)
        : history.endIncrement(call, result, undefined, start + 1);
  };
  const read =
    (start, sum, deployment = 0) =>
    () => {
      const answer =
        sum === null ? { outcome: 'absent' } : { outcome: 'found', value: String(sum) };
      history.checkRead({ deployment }, { start, end: start + 1 }, answer);
    };
  return { history, incr, read };
}

it.each(['failed', 'abandoned', 'cut off'])('a call that %s counts at most once', (outcome) => {
  const { incr, read } = story();
  incr(11)(outcome)();
  incr(13)(outcome)();
  for (const sum of [0, 1, 4, 5]) expect(read(15, sum)).not.toThrow();
  expect(read(17, 2)).toThrow(TWICE);
  expect(incr(19)(16 + 4 + 4)).toThrow(TWICE);
});

it('an acknowledged call counts exactly once in its own sum', () => {
  expect(story().incr(11)(1)).not.toThrow();
  expect(story().incr(11)(2)).toThrow(TWICE);
  expect(story().incr(11)(0)).toThrow(LOST);
});

it('an acknowledged call is in every later sum, but need not be in one that it overlaps', () => {
  const { incr, read } = story();
  incr(11)(1)();
  expect(read(11.5, 0)).not.toThrow();
  expect(read(13, 0)).toThrow(LOST);
  expect(incr(15)(4)).toThrow(LOST);
});

it.each([
  [1, 5, undefined],
  [5, 4, undefined],
  [1, 4, LOST],
  [5, 5, /the same sum/],
])('two calls that overlap, and return %d and %d: breach %s', (one, other, breach) => {
  const { incr } = story();
  const [first, second] = [incr(11), incr(11)];
  first(one)();
  if (breach) expect(second(other)).toThrow(breach);
  else expect(second(other)).not.toThrow();
});

it('a counter holds only what was sent', () => {
  const { incr, read } = story();
  incr(11)(1)();
  expect(read(13, 5)).toThrow(/nobody sent/);
  expect(read(15, 'key1#1;')).toThrow(/no number/);
});

it('a counter may vanish only if the store has lost its data since the set began', () => {
  const allowances = new Allowances();
  allowances.losses.push({ start: 1, end: 9 });
  const { history, incr, read } = story(allowances);
  expect(read(11, null)).toThrow(/vanished/);
  expect(incr(13)('not stored')).toThrow(/vanished/);
  allowances.losses.push({ start: 15, end: Infinity });
  expect(incr(16)('not stored')).not.toThrow();
  expect(history.isSpent).toBe(true);
});

it('a failover may undo only the calls that overlap it', () => {
  const allowances = new Allowances();
  const { incr, read } = story(allowances);
  incr(11)(1)();
  allowances.failovers.push({ start: 13, end: 16 });
  incr(14)(1 + 4)();
  expect(incr(17)(1 + 16)).not.toThrow();
  expect(read(19, 16)).toThrow(LOST);
  expect(read(21, 1 + 4)).toThrow(LOST);
  expect(read(23, 1 + 4 + 4 + 16)).toThrow(TWICE);
  expect(read(25, null)).toThrow(/vanished/);
  allowances.failovers.push({ start: 9, end: 10 });
  expect(read(27, null)).not.toThrow();
});

it('a read may miss another deployment’s call for a while, but a call may not', () => {
  const { incr, read } = story(new Allowances(1000));
  incr(11, 1)(1)();
  expect(read(1012, 0)).not.toThrow();
  expect(read(1013, 0)).toThrow(LOST);
  expect(read(13, 0, 1)).toThrow(LOST);
  expect(incr(13)(4)).toThrow(LOST);
});
