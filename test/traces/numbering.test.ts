import { describe, expect, it } from 'vitest';
import { keyHash } from '../../p4/hash.js';
import { hashKeys } from '../../simulator/key-hashes.js';
import { Random } from '../../sketches/random.js';
import { DigestTable } from '../../traces/digest-table.js';
import { topKeys } from '../../traces/index.js';
import { KeyTable } from '../../traces/key-table.js';
import { fileWith } from '../support/files.js';
import { any, bytes, edges, expectAsMap, near } from './numbering-model.js';

describe('numbering keys', () => {
  it.each([
    ['integers that lie together', [near, edges, near], 15_000],
    ['a few keys of every kind', [near, bytes, any], 3000],
  ])('agrees with a map on %s', (_, phases, recordsEach) => expectAsMap(phases, recordsEach));

  it('numbers keys by their digests as it does by their text, and gives the switch the same hashes', () => {
    const [whole, digests] = [new KeyTable(), new DigestTable(keyHash)];
    for (const table of [whole, digests]) expectAsMap([near, bytes, any], 3000, table);
    expect(hashKeys(digests, 0)).toEqual(hashKeys(whole, 0));
    expect(digests.keyBytes).toBe(0);
  });

  it('leaves `top` the name of every key with a counter, however many others pass', async () => {
    const random = new Random(1);
    const lines = Array.from({ length: 30_000 }, (_, line) =>
      line < 10_000 && line % 2 ? 'early' : `key-${random.below(20_000)}`,
    );
    const { top } = await topKeys(fileWith(lines.join('\n')), {
      format: 'text',
      count: 64,
      counters: 64,
    });
    expect(top[0].key).toBe('early');
    const known = new Set(lines);
    expect(top.filter(({ key }) => !known.has(key))).toEqual([]);
  });
});
