import { describe, expect, it } from 'vitest';
import { KeyHistory } from '../../soak/key-history.js';
import { valueOf } from '../../soak/values.js';

const OLDER = /an older value/;
const NOTHING = /nothing after an acknowledged write/;

/** A key's history, told in order of time. */
function story() {
  const history = new KeyHistory('k');
  const write = (
    start,
    end,
    outcome = 'acknowledged',
    { kind = 'set', gateway = undefined } = {},
  ) => {
    const made = history.beginWrite(kind, 'writer', start, gateway);
    history.endWrite(made, outcome, end);
    return made;
  };
  const answerOf = (seen) => {
    if (seen === null) return { outcome: 'absent' };
    return { outcome: 'found', value: typeof seen === 'string' ? seen : valueOf('k', seen.serial) };
  };
  /** Begins a read, and returns the way to end it with a write's value, some text, or null. */
  const read = (start) => {
    const made = history.beginRead('reader', start);
    return (seen) => () => history.endRead(made, answerOf(seen), start + 1);
  };
  return { history, write, read };
}

describe('acknowledged writes', () => {
  it('hide the older value from later reads, and the breach names all three', () => {
    const { write, read } = story();
    const [older, newer] = [write(1, 2), write(3, 4)];
    expect(read(5)(newer)).not.toThrow();
    expect(read(7)(older)).toThrow(
      expect.objectContaining({ evidence: [older, newer, expect.objectContaining({ start: 7 })] }),
    );
  });

  it('may be seen or not, in either order, by reads that they overlap', () => {
    const { history, write, read } = story();
    const older = write(1, 2);
    const newer = history.beginWrite('set', 'writer', 3);
    expect(read(4)(newer)).not.toThrow();
    const slow = read(6);
    history.endWrite(newer, 'acknowledged', 6.5);
    expect(slow(older)).not.toThrow();
  });

  it('have no order when they overlap each other', () => {
    const { history, write, read } = story();
    const first = history.beginWrite('set', 'writer', 1);
    const second = write(2, 3);
    history.endWrite(first, 'acknowledged', 4);
    expect(read(5)(first)).not.toThrow();
    expect(read(7)(second)).not.toThrow();
  });
});

describe('absence', () => {
  it('is right at the start and after a delete, but not after a set', () => {
    const { write, read } = story();
    expect(read(1)(null)).not.toThrow();
    const set = write(3, 4);
    expect(read(5)(null)).toThrow(NOTHING);
    write(7, 8, 'acknowledged', { kind: 'delete' });
    expect(read(9)(null)).not.toThrow();
    expect(read(11)(set)).toThrow(OLDER);
  });

  it('is not implied by a key left out of a multi-key get', () => {
    const { history, write } = story();
    write(1, 2);
    const read = history.beginRead('reader', 3);
    expect(() => history.endRead(read, { outcome: 'left out' }, 4)).not.toThrow();
  });

  it('may follow a loss of data, as may the last value, but no older one', () => {
    const { history, write, read } = story();
    const [older, last] = [write(1, 2), write(3, 4)];
    history.beginWrite('loss', 'the store', 5).overAt = 6;
    expect(read(7)(null)).not.toThrow();
    expect(read(9)(last)).not.toThrow();
    expect(read(11)(older)).toThrow(OLDER);
    write(13, 14);
    expect(read(15)(null)).toThrow(NOTHING);
  });
});

describe('writes that went wrong', () => {
  it('a failed one may appear late, or never, but not over a later write', () => {
    const { write, read } = story();
    const [before, failed] = [write(1, 2), write(3, 4, 'failed')];
    expect(read(5)(before)).not.toThrow();
    expect(read(9000)(failed)).not.toThrow();
    write(9002, 9003);
    expect(read(9004)(failed)).toThrow(OLDER);
  });

  it('an abandoned one is over at once for its own gateway process alone', () => {
    const { write, read } = story();
    const abandoned = write(1, 200, 'abandoned', { gateway: 'a' });
    write(60_000, 60_001, 'acknowledged', { gateway: 'b' });
    write(60_002, 60_003);
    expect(read(60_004)(abandoned)).not.toThrow();
    write(60_006, 60_007, 'acknowledged', { gateway: 'a' });
    expect(read(60_008)(abandoned)).toThrow(OLDER);
  });

  it.each([
    ['abandoned', 1200, 'b'],
    ['cut off', 1200, 'a'],
    ['noreply', 6200, 'a'],
  ])('one that is %s lasts %d ms from when its gateway caught up', (outcome, lasts, gateway) => {
    const { history, write, read } = story();
    const unanswered = write(1, 200, outcome, { gateway: 'a' });
    history.gatewayCaughtUp(unanswered, outcome, 3000);
    write(3000 + lasts, 3001 + lasts, 'acknowledged', { gateway });
    expect(read(3002 + lasts)(unanswered)).not.toThrow();
    write(3500 + lasts, 3501 + lasts, 'acknowledged', { gateway });
    expect(read(3502 + lasts)(unanswered)).toThrow(OLDER);
  });

  it('one answered NOT_STORED must not be read, before or after the answer', () => {
    const { history, write, read } = story();
    const refused = write(1, 2, 'not stored', { kind: 'add' });
    expect(read(3)(refused)).toThrow(/NOT_STORED/);
    const pending = history.beginWrite('add', 'writer', 5);
    read(6)(pending)();
    expect(() => history.endWrite(pending, 'not stored', 8)).toThrow(/NOT_STORED/);
  });
});

describe('values', () => {
  const [one, two] = [valueOf('k', 1), valueOf('k', 2)];
  it.each([
    ['another key’s', valueOf('j', 1), /another key/],
    ['a shortened one', one.slice(0, -1), /torn/],
    ['a mix of two', one.slice(0, 8) + two.slice(8, 12) + one.slice(12), /torn/],
    ['one not yet written', valueOf('k', 3), /nobody wrote/],
    ['one with a delete’s number', two, /nobody wrote/],
  ])('%s is a breach', (_, value, message) => {
    const { write, read } = story();
    write(1, 2);
    write(3, 4, 'failed', { kind: 'delete' });
    expect(read(5)(value)).toThrow(message);
  });
});

it('forgets old writes, but none that a slow read may return', () => {
  const { history, write, read } = story();
  const first = write(1, 2);
  const slow = read(3);
  for (let time = 10; time < 10_000; time += 2) write(time, time + 1);
  expect(slow(first)).not.toThrow();
  write(10_000, 10_001);
  expect(history.writesKept).toBeLessThan(300);
  expect(read(10_002)(first)).toThrow(/long ago/);
});
