import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { checkRule } from '../../dist/experiments/rule-check.js';
import { ROOT, scratch } from '../support/files.js';

const TRACE = 'zipf:0.9,keys=500,requests=4000,writes=0.05';
const buildOf = (rule) => join(ROOT, 'test/fixtures/builds', rule);

it.each([undefined, ...['capped', 'paper', 'own'].map(buildOf)])(
  'finds that %s agrees with its twin',
  async (program) => {
    const { hits, rounds, difference } = await checkRule(TRACE, { program, size: 48 });
    expect(difference).toBeUndefined();
    expect(Math.min(hits, rounds)).toBeGreaterThan(10);
  },
);

it('names the first packet at which a faulty twin parts from its P4', async () => {
  const program = join(scratch, 'faulty');
  cpSync(buildOf('own'), program, { recursive: true });
  const script = join(program, 'rule.mjs');
  writeFileSync(script, readFileSync(script, 'utf8').replace('earnings[slot] + bonus', 'bonus'));
  const keys = ['hot', 'a', 'b', 'c', 'hot', 'hot', 'hot'].map((key) => `${key}\n`).join('');
  writeFileSync(join(scratch, 'keys.txt'), keys);
  // Four misses, the first one's reply, and then the second hit is the first that adds up.
  expect(await checkRule(join(scratch, 'keys.txt'), { program })).toMatchObject({
    packets: 7,
    difference: expect.stringMatching(
      /^a read of "hot": the P4 .* lead of 2048, and the twin with 1024$/,
    ),
  });
});
