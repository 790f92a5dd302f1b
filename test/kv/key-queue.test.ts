import { expect, it } from 'vitest';
import { KeyQueue } from '../../common/key-queue.js';

/** Each job is a name, whose first letter is its key, and an access. Resolves to what ran together. */
async function play(jobs) {
  const queue = new KeyQueue();
  const [rounds, ends] = [[], []];
  const results = jobs.map(([name, access]) => {
    const work = (done) => ends.push([name, () => done(name)]);
    return new Promise((done) =>
      access ? queue.run(name[0], access, work, done) : queue.runAlone(work, done),
    );
  });
  for (await new Promise(setImmediate); ends.length > 0; await new Promise(setImmediate))
    rounds.push(
      ends
        .splice(0)
        .map(([name, end]) => (end(), name))
        .join(' '),
    );
  return { rounds, results: (await Promise.all(results)).join(' ') };
}

it('lets reads share a key, and keeps each write’s place among them', async () => {
  const accesses = ['read', 'read', 'write', 'write', 'read', 'read'];
  const { rounds } = await play([
    ...accesses.map((access, at) => [`a${at}`, access]),
    ['b', 'write'],
  ]);
  expect(rounds).toEqual(['a0 a1 b', 'a2', 'a3', 'a4 a5']);
});

it('skips an overwrite only if another is right behind it', async () => {
  const accesses = ['overwrite', 'overwrite', 'overwrite', 'read', 'overwrite'];
  expect(await play(accesses.map((access, at) => [`a${at}`, access]))).toEqual({
    rounds: ['a0', 'a2', 'a3', 'a4'],
    results: 'a0 a2 a2 a3 a4',
  });
});

it('runs work on every key between what came before and after', async () => {
  const { rounds } = await play([
    ['a0', 'write'],
    ['a1', 'write'],
    ['all'],
    ['b', 'read'],
    ['again'],
    ['a2', 'read'],
  ]);
  expect(rounds).toEqual(['a0', 'a1', 'all', 'b', 'again', 'a2']);
});

it('gets through a long line of work that ends at once', () => {
  const queue = new KeyQueue();
  const ended = [];
  let release;
  queue.run(
    'k',
    'write',
    (done) => (release = done),
    (outcome) => ended.push(outcome),
  );
  for (let at = 1; at <= 50_000; at++)
    queue.run(
      'k',
      'write',
      (done) => done(at),
      (outcome) => ended.push(outcome),
    );
  release(0);
  expect([ended.length, ended.at(-1), queue.isBusy('k')]).toEqual([50_001, 50_000, false]);
});
