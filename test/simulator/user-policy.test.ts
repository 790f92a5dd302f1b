import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { InputError, simulate } from '../../dist/simulator/index.js';
import { splitPolicies } from '../../simulator/registry.js';
import { p4squidJson } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { table } from './tables.js';

const [, EXAMPLE] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/plug-ins.md'), 'utf8'));
const TRACE = table(
  Array.from({ length: 3000 }, (_, at) => {
    const key = ((at * at) % 101) % (1 + (at % 37));
    return `${at % 13 ? 'get' : 'set'} ${key} ${10 + key}`;
  }),
);

it('runs the documented example on worker threads, where it equals clock', async () => {
  fileWith(EXAMPLE, 'my: odd, #1.mjs');
  const args = ['simulate', TRACE, '--policy', './my: odd, #1.mjs,clock', '--size', '1,9,200B'];
  const { results } = await p4squidJson([...args, '--jobs', 2], { cwd: scratch });
  const hits = results.map((result) => result.hits);
  expect(hits.slice(0, 3)).toEqual(hits.slice(3));
  expect(results[0].policy).toBe('./my: odd, #1.mjs');
});

it('splits a list around paths and parameters', () => {
  expect(splitPolicies('squid:ways=8,bonus=4, ./a,b=c.js,mine.js,/x.js/y.mjs,lru')).toEqual([
    ...['squid:ways=8,bonus=4', './a,b=c.js', 'mine.js', '/x.js/y.mjs', 'lru'],
  ]);
  expect(splitPolicies('./a.js:x=1,y=2,lru,b.mjs:z=3:w=4,./c.js')).toEqual([
    ...['./a.js:x=1,y=2', 'lru', 'b.mjs:z=3:w=4', './c.js'],
  ]);
});

const having = (more) =>
  `export default () => ({ hit() {}, insert() {}, remove() {}, evict: () => 0, ${more} });`;

it.each([
  [undefined, 'no such file'],
  ['export default (', 'did not load'],
  ['export const policy = () => ({});', 'default export is not a plain function'],
  ['export default class {}', 'default export is not a plain function'],
  ['export default () => {};', 'no plain hit()'],
  [having('async hit() {}'), 'none of them async'],
  [having('insert() { throw new Error("two\\nlines"); }'), 'insert() threw: two lines'],
  [having('evict() {}'), 'evict() returned undefined'],
  [having('evict: () => 1e6'), 'return a key that is in the cache'],
  [having('admit: () => "yes"'), "admit() returned 'yes'"],
])('refuses %j, from a worker too', async (code, cause) => {
  const path = code
    ? fileWith(code, `${Buffer.from(code).toString('base64url')}.mjs`)
    : './none.js';
  const error = await simulate(TRACE, { policies: [path], sizes: [2], jobs: 2 }).catch((e) => e);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(cause);
});
