import { expect } from 'vitest';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';

/** One sweep on one thread, on three, and in shards. */
export async function expectSameHoweverSplit(requests) {
  const sweep = [
    'simulate',
    `zipf:0.9,keys=20000,requests=${requests},writes=0.02`,
    '--policy',
    'squid:ways=8,rule=flat,lru,belady',
    '--size',
    '1k,2^8,5%',
  ];
  const whole = await p4squidJson([...sweep, '--jobs', 1]);
  expect(whole.results).toHaveLength(9);
  expect(await p4squidJson([...sweep, '--jobs', 3])).toEqual(whole);
  const shards = [];
  for (const shard of ['2/4', '4/4', '1/4', '3/4']) {
    shards.push(fileWith(JSON.stringify(await p4squidJson([...sweep, '--shard', shard]))));
  }
  expect(await p4squidJson(['merge', ...shards])).toEqual(whole);
  expect((await p4squid(['merge', ...shards.slice(1)])).stderr).toContain('shard 2/4 is missing');
  const stranger = await p4squid([...sweep, '--shard', '2/4', '--seed', 9, '--json']);
  const mixed = await p4squid(['merge', fileWith(stranger.stdout), ...shards.slice(1)]);
  expect(mixed.stderr).toContain('not all shards of one sweep');
}
