import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { convertTrace } from '../../traces/index.js';
import { fileWith } from '../support/files.js';
import { ipv4, keysIn, pcap } from '../support/traces.js';
import { PLAIN, converted } from './converted.js';

const BARE = ['u32be', 'u32le', 'u64be', 'u64le'];

describe('trace convert', () => {
  const keys = ['3', '4', '5', '3', '4000000000', '0'];

  it.each([...PLAIN, ...BARE])('round-trips through %s', async (format) => {
    const content = await converted(fileWith(keys.join('\n')), format);
    expect(await keysIn(content, BARE.includes(format) ? { format } : {})).toEqual(keys);
  });

  it('reads back an ARC file of one key, whose first column never falls', async () => {
    expect(await keysIn(await converted('loop:keys=1,requests=30', 'arc'))).toHaveLength(30);
  });

  it('writes oracleGeneral’s next-access positions from 1', async () => {
    const records = await converted(fileWith('8\n9\n8\n'), 'oracle-general');
    expect([0, 1, 2].map((record) => records.readBigInt64LE(24 * record + 16))).toEqual([
      3n,
      -1n,
      -1n,
    ]);
  });

  it('turns a capture into five-tuple records', async () => {
    const records = await converted(fileWith(pcap(101, [ipv4()])), 'five-tuple', {
      key: 'five-tuple',
    });
    expect(await keysIn(records, { format: 'five-tuple' })).toEqual([
      '10.0.0.1:1000>10.0.0.99:53/17',
    ]);
  });

  it('renumbers keys that do not fit, rather than merge them', async () => {
    const warnings = [];
    const onWarning = (text) => warnings.push(text);
    const content = await converted(fileWith(`1\n${2 ** 32 + 1}\n1\n`), 'u32le', { onWarning });
    expect(await keysIn(content, { format: 'u32le' })).toEqual(['0', '1', '0']);
    expect(warnings).toHaveLength(1);
  });

  it.each(['csv', 'meta-kv', 'twitter'])(
    'writes no formula, and merges no keys, as %s',
    async (to) => {
      const content = await converted(
        fileWith("key,op\n=1+1,get\n'=1+1,get\n@a,del\n-5,set\n"),
        to,
      );
      expect(await keysIn(content)).toEqual(["'=1+1", "''=1+1", "!'@a", '!-5']);
      expect(String(content)).toMatch(/delete/i);
    },
  );

  it('keeps the old output when writes would be lost', async () => {
    const output = fileWith('precious');
    const input = fileWith('key,op\na,get\na,set\n');
    await expect(convertTrace(input, output, { to: 'text' })).rejects.toThrow('--drop-writes');
    expect(readFileSync(output, 'utf8')).toBe('precious');
  });
});
