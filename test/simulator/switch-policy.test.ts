import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { simulate } from '../../dist/simulator/index.js';
import { fileWith, ROOT } from '../support/files.js';

const [, [, EXAMPLE]] = readFileSync(join(ROOT, 'docs/plug-ins.md'), 'utf8').matchAll(
  /```js\n(.*?)```/gs,
);
const TRACE = 'zipf:0.9,keys=5000,requests=40000,writes=0.02';
let files = 0;

async function resultOf(source, parameters = '', options = {}) {
  const policies = [fileWith(source, `switch-${files++}.mjs`) + parameters];
  return (await simulate(TRACE, { policies, sizes: [256], jobs: 1, ...options })).results[0];
}

const having = (steps, before = '') =>
  `export default { ways: 4, create(table, { parameters }) { ${before}; return { request() {}, reply: () => 0, ${steps} }; } };`;

it('counts the documented example’s rounds and messages, and delays its replies', async () => {
  const [ideal, delayed] = [
    await resultOf(EXAMPLE),
    await resultOf(EXAMPLE, '', { timing: 'paper' }),
  ];
  expect(ideal.hitRatio).toBeGreaterThan(0.3);
  expect(delayed.hits).toBeLessThan(ideal.hits);
  expect(ideal.rounds).toBe(Math.floor((ideal.requests - ideal.hits) / 256));
  // The call, 16 probes, their answers and one write.
  expect(ideal.controlOverhead * (2 * ideal.requests - ideal.hits)).toBeCloseTo(34 * ideal.rounds);
});

it('keeps a key to its ways, so that filling one way of four is a cache of a quarter the size', async () => {
  const { results } = await simulate(TRACE, { policies: ['p4lru:ways=1'], sizes: [64] });
  expect((await resultOf(having(''))).hits).toBe(results[0].hits);
});

it('gives a plug-in its parameters, and the results its name', async () => {
  const source = `export const name = 'Mine'; ${having('reply: () => Number(parameters.way)')}`;
  expect(await resultOf(source, ':way=-1:ways=2')).toMatchObject({
    name: 'Mine:way=-1:ways=2',
    hits: 0,
  });
  await expect(resultOf(source, ':way=2:ways=2')).rejects.toThrow('return a way from 0 to 1');
  await expect(resultOf(source, ':way=1:way=2')).rejects.toThrow('its way is set twice');
});

it.each([
  [
    having('', 'for (let made = 0; made < 9; made++) table.register(32)'),
    'over 128 bits for each slot',
  ],
  [having('', 'table.register(33)'), 'a register’s width'],
  [having('request: () => cells.get(256)', 'const cells = table.register(1)'), 'has no cell 256'],
  [having('request: () => -2'), 'request() returned -2'],
  [having('reply() {}'), 'reply() returned undefined'],
  [having('reply: 1'), 'with request() and reply()'],
  [having('round: { replies: 0 }'), 'the round’s replies'],
  [
    having(
      'round: { replies: 1, buckets: 1, reads: [], run: ({ read }) => read(table.register(1)) }',
    ),
    'not among its round’s reads',
  ],
  ['export default { twin: () => ({ hit: () => -1, fill: () => 0 }) }', 'hit() returned -1'],
  ['export default { twin() {}, plan: () => () => ({ bonus: 1 }) }', 'its plan gave 1, undefined'],
])('names the fault in %s', async (source, message) => {
  await expect(resultOf(source)).rejects.toThrow(message);
});
