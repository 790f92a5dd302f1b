import { describe, expect, it } from 'vitest';
import { range } from '../../common/arrays.js';
import { topKeys, traceStats } from '../../traces/index.js';
import { fileWith } from '../support/files.js';
import { keysIn } from '../support/traces.js';

describe('a limit', () => {
  it('counts reads and writes, and can end inside a run', async () => {
    expect(await keysIn('key,op\na,set\nb,get\nc,get\n', { limit: 2 })).toEqual(['!a', 'b']);
    expect(await keysIn('10 5 0 0\n', { limit: 2 })).toEqual(['10', '11']);
  });

  it('spans files, and ends an endless trace', async () => {
    const input = [fileWith('1\n2\n'), 'scan:requests=1e12', fileWith('')];
    expect(await traceStats(input, { limit: 10_000 })).toMatchObject({ requests: 10_000 });
    expect(await topKeys(input, { limit: 5 })).toMatchObject({ total: 5 });
  });
});

describe('a sample', () => {
  it.each([
    ['runs', '0 5000 0 0\n0 5000 0 1\n'],
    ['blocks of a disk', 'disk,offset,size\nx,0,20480000\nx,0,20480000\n'],
    [
      'text',
      `key,op\n${range(10_000)
        .map((at) => `k${at % 5000},${at % 3 ? 'get' : 'set'}\n`)
        .join('')}`,
    ],
  ])('of %s keeps every request for a share of the keys', async (_, content) => {
    const [all, kept] = [await keysIn(content), await keysIn(content, { sample: 0.1 })];
    const chosen = new Set(kept.map((key) => key.replace('!', '')));
    expect(kept).toEqual(all.filter((key) => chosen.has(key.replace('!', ''))));
    expect(Math.abs(chosen.size - 500)).toBeLessThan(80);
    expect(await keysIn(content, { sample: 0.1, seed: 2 })).not.toEqual(kept);
  });

  it('is refused if it is no share, or keeps nothing', async () => {
    await expect(keysIn('1\n', { sample: 0 })).rejects.toThrow('the sample must be');
    await expect(keysIn('1\n', { sample: 1e-9 })).rejects.toThrow('raise --sample');
  });
});
