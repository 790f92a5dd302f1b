import { describe, expect, it } from 'vitest';
import { Allowances } from '../rigs/soak/allowances.js';
import { GATEWAY_TIMEOUT_MS, KeyHistory } from '../rigs/soak/key-history.js';
import { originOf, valueOf } from '../rigs/soak/values.js';

const OLDER = /an older value/;
const NOTHING = /nothing after an acknowledged write/;

/** A key's history, told in order of time. */
function story(allowances = new Allowances()) {
  const history = new KeyHistory('k', allowances);
  const write = (start, end, outcome = 'acknowledged', { kind = 'set', ...sender } = {}) => {
    const made = history.beginWrite(kind, sender, start);
    history.endWrite(made, outcome, end);
    return made;
  };
  const answerOf = (seen) => {
    if (seen === null) return { outcome: 'absent' };
    return { outcome: 'found', value: typeof seen === 'string' ? seen : valueOf('k', seen.serial) };
  };
  /** Begins a read, and returns the way to end it with a write's value, some text, or null. */
  const read = (start, { isHit = undefined, ...sender } = {}) => {
    const made = history.beginRead(sender, start);
    return (seen) => () => history.endRead(made, { ...answerOf(seen), isHit }, start + 1);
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
    const newer = history.beginWrite('set', {}, 3);
    expect(read(4)(newer)).not.toThrow();
    const slow = read(6);
    history.endWrite(newer, 'acknowledged', 6.5);
    expect(slow(older)).not.toThrow();
  });

  it('have no order when they overlap each other', () => {
    const { history, write, read } = story();
    const first = history.beginWrite('set', {}, 1);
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
    const read = history.beginRead({}, 3);
    expect(() => history.endRead(read, { outcome: 'left out' }, 4)).not.toThrow();
  });

  it('may follow a loss of data, as may the last value, but no older one', () => {
    const { history, write, read } = story();
    const [older, last] = [write(1, 2), write(3, 4)];
    history.beginWrite('loss', {}, 5).overAt = 6;
    expect(read(7)(null)).not.toThrow();
    expect(read(9)(last)).not.toThrow();
    expect(read(11)(older)).toThrow(OLDER);
    write(13, 14);
    expect(read(15)(null)).toThrow(NOTHING);
  });

  it('must follow a loss once the switch has had its time, unless a write came since', () => {
    const { history, write, read } = story();
    const lost = write(1, 2);
    const loss = history.beginWrite('loss', {}, 3);
    const unsure = write(1.5, 4);
    const slow = read(9);
    history.forget(loss, 9.5);
    expect(slow(lost)).not.toThrow();
    for (const seen of [null, unsure]) expect(read(11)(seen)).not.toThrow();
    expect(read(13)(lost)).toThrow(OLDER);
  });
});

describe('writes that went wrong', () => {
  it.each(['failed', 'noreply'])('%s: may appear late, but not over a later write', (outcome) => {
    const { write, read } = story();
    const [before, failed] = [write(1, 2), write(3, 4, outcome)];
    expect(read(5)(before)).not.toThrow();
    expect(read(9000)(failed)).not.toThrow();
    write(9002, 9003);
    expect(read(9004)(failed)).toThrow(OLDER);
  });

  it('an abandoned one is over for its own gateway process once that has read it', () => {
    const { history, write, read } = story();
    const abandoned = write(1, 200, 'abandoned', { gateway: 'a' });
    write(60_000, 60_001, 'acknowledged', { gateway: 'a' });
    history.senderGaveUp(abandoned, 60_003);
    write(60_002, 60_004, 'acknowledged', { gateway: 'a' });
    expect(read(60_005)(abandoned)).not.toThrow();
    write(60_007, 60_008, 'acknowledged', { gateway: 'a' });
    expect(read(60_009)(abandoned)).toThrow(OLDER);
  });

  it.each([
    ['abandoned', GATEWAY_TIMEOUT_MS, 'a', 'b'],
    ['abandoned', GATEWAY_TIMEOUT_MS, 'a', undefined],
    ['cut off', GATEWAY_TIMEOUT_MS, 'a', 'b'],
    ['failed in 0.1', 1500, undefined, undefined],
  ])('one that is %s lasts %d ms more, from gateway %s to %s', (outcome, lasts, own, gateway) => {
    const { history, write, read } = story();
    const unanswered = write(1, 200, outcome, { gateway: own });
    history.senderGaveUp(unanswered, 3000);
    write(3000 + lasts, 3001 + lasts, 'acknowledged', { gateway });
    expect(read(3002 + lasts)(unanswered)).not.toThrow();
    write(3004 + lasts, 3005 + lasts, 'acknowledged', { gateway });
    expect(read(3006 + lasts)(unanswered)).toThrow(OLDER);
  });

  it.each(['not stored', 'changed'])('%s: must not be read, even before the answer', (outcome) => {
    const { history, write, read } = story();
    const refused = write(1, 2, outcome);
    expect(read(3)(refused)).toThrow(/was refused/);
    const pending = history.beginWrite('add', {}, 5);
    read(6)(pending)();
    expect(() => history.endWrite(pending, outcome, 8)).toThrow(/was refused/);
  });
});

describe('a failover', () => {
  function around(start, end) {
    const allowances = new Allowances();
    allowances.failovers.push({ start, end });
    return story(allowances);
  }

  it('may undo the writes that overlap it, and no earlier one', () => {
    const { write, read } = around(6, 9);
    const [older, replicated] = [write(1, 2), write(3, 4)];
    for (const seen of [replicated, write(5, 7), write(8, 10)])
      expect(read(11)(seen)).not.toThrow();
    expect(read(13)(older)).toThrow(OLDER);
    expect(read(15)(null)).toThrow(NOTHING);
  });

  it('may undo no later one', () => {
    const { write, read } = around(3, 6);
    const undone = write(4, 5);
    write(7, 8);
    expect(read(9)(undone)).toThrow(OLDER);
  });
});

describe('a second deployment’s write', () => {
  const [FIRST, SECOND] = [{ deployment: 0 }, { deployment: 1 }];

  function overwritten() {
    const told = story(new Allowances(1000));
    const older = told.write(1, 2, 'acknowledged', FIRST);
    told.write(3, 4, 'acknowledged', SECOND);
    return { ...told, older };
  }

  it('may be missed by the other’s switch, for a while', () => {
    const { read, older } = overwritten();
    expect(read(1004, FIRST)(older)).not.toThrow();
    expect(read(1004, { ...FIRST, isHit: true })(older)).not.toThrow();
    expect(read(1005, FIRST)(older)).toThrow(OLDER);
  });

  it('is missed neither by its own switch nor by a backend', () => {
    const { read, older } = overwritten();
    expect(read(5, SECOND)(older)).toThrow(OLDER);
    expect(read(5, { ...FIRST, isHit: false })(older)).toThrow(OLDER);
  });

  it('may be missed in the same way by a switch that holds the key’s absence', () => {
    const { write, read } = story(new Allowances(1000));
    write(1, 2, 'acknowledged', SECOND);
    expect(read(3, SECOND)(null)).toThrow(NOTHING);
    expect(read(3, { ...FIRST, isHit: false })(null)).toThrow(NOTHING);
    expect(read(1002, FIRST)(null)).not.toThrow();
    expect(read(1003, FIRST)(null)).toThrow(NOTHING);
  });

  it('does not excuse a switch that has since seen a write pass', () => {
    const { write, read, older } = overwritten();
    write(5, 6, 'acknowledged', FIRST);
    expect(read(7, FIRST)(older)).toThrow(OLDER);
  });

  it('may be missed even if hundreds have followed', () => {
    const { write, read, older } = overwritten();
    for (let time = 5; time < 900; time += 2) write(time, time + 1, 'acknowledged', SECOND);
    expect(read(1000, FIRST)(older)).not.toThrow();
  });
});

describe('cas', () => {
  /** A key that was set by time 2, and read from 3 to 4. */
  function afterRead(allowances = new Allowances()) {
    const told = story(allowances);
    const { history } = told;
    const first = told.write(1, 2);
    const gets = (start, cas) => {
      const read = history.beginRead({}, start);
      history.endRead(read, { outcome: 'found', value: valueOf('k', 1), cas }, start + 1);
      return read;
    };
    const cas = (read, start) => {
      const call = history.beginCas(read, {}, start);
      return (outcome) => () => history.endWrite(call, outcome, start + 1);
    };
    return { ...told, first, gets, cas, seen: gets(3, 7n) };
  }

  it('succeeds once on a version, even for calls that overlap', () => {
    const { gets, cas, seen } = afterRead();
    const calls = [seen, seen, seen, gets(3, 7n)].map((read) => cas(read, 5));
    expect(calls[0]('acknowledged')).not.toThrow();
    expect(calls[1]('changed')).not.toThrow();
    expect(calls[2]('acknowledged')).toThrow(/two cas calls/);
    expect(calls[3]('acknowledged')).toThrow(/two cas calls/);
  });

  it('succeeds once on a value, though two deployments give it two numbers', () => {
    const { gets, cas, seen } = afterRead(new Allowances(1000));
    const calls = [seen, gets(3, 8n)].map((read) => cas(read, 5));
    expect(calls[0]('acknowledged')).not.toThrow();
    expect(calls[1]('acknowledged')).toThrow(/two cas calls/);
  });

  it('may succeed after a write that a failover may have undone', () => {
    const allowances = new Allowances();
    const { write, cas, seen } = afterRead(allowances);
    allowances.failovers.push({ start: 5, end: 8 });
    write(6, 7, 'acknowledged', { kind: 'delete' });
    expect(cas(seen, 9)('acknowledged')).not.toThrow();
  });

  it('must fail after a write that followed its read, even of the same bytes', () => {
    const { history, cas, seen } = afterRead();
    history.endWrite(history.beginRewrite(seen, {}, 5), 'acknowledged', 6);
    expect(cas(seen, 7)('changed')).not.toThrow();
    expect(cas(seen, 9)('acknowledged')).toThrow(/after a write that followed/);
  });

  it('may succeed beside writes that failed, or overlapped it or its read', () => {
    const { history, write, cas, seen } = afterRead();
    write(3.5, 5);
    write(6, 7, 'failed');
    const slow = history.beginWrite('set', {}, 8);
    const call = cas(seen, 9);
    history.endWrite(slow, 'acknowledged', 9.5);
    expect(call('acknowledged')).not.toThrow();
  });

  it('a value that is stored again may be read until that write is superseded', () => {
    const { history, write, read, first, seen } = afterRead();
    write(5, 6);
    history.endWrite(history.beginRewrite(seen, {}, 7), 'acknowledged', 8);
    const slow = read(9);
    write(9.2, 9.4);
    expect(slow(first)).not.toThrow();
    expect(read(11)(first)).toThrow(OLDER);
  });
});

it('a large value with two parts exchanged is torn', () => {
  const value = valueOf('large0', 5);
  const part = (number) => value.slice(9000 * number, 9000 * (number + 1));
  expect(value).toHaveLength(2 ** 20);
  expect(originOf(value)).toEqual({ key: 'large0', serial: 5 });
  expect(originOf(part(0) + part(2) + part(1) + value.slice(27_000))).toBeUndefined();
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
