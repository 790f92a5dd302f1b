import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { Random } from '../../sketches/random.js';
import { convertTrace, InputError, traceStats } from '../../traces/index.js';
import { fileWith, ROOT } from '../support/files.js';
import { ipv4, ipv6, keysIn, pcap, pcapng } from '../support/traces.js';

const PLAIN = ['arc', 'text', 'csv', 'twitter', 'meta-kv', 'oracle-general'];
const BARE = ['u32be', 'u32le', 'u64be', 'u64le'];

async function converted(input, to, options = {}) {
  const output = fileWith('');
  await convertTrace(input, output, { to, ...options });
  return readFileSync(output);
}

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

describe('a mutated file', () => {
  const generated = (to) => converted('zipf:0.8,keys=50,requests=60', to);
  const samples = {
    ...Object.fromEntries([...PLAIN, 'spc', 'u64le'].map((to) => [to, () => generated(to)])),
    pcap: () => pcap(101, [ipv4(), ipv6(), ipv4(2)]),
    pcapng: () => pcapng(101, [ipv4(), ipv6(), ipv4(2)]),
    ...Object.fromEntries(
      [
        'msr.csv',
        'alibaba.csv',
        'lines.jsonl',
        'access.log',
        'redis-monitor.txt',
        'hash-header.csv',
        'op-key.txt',
      ].map((name) => [name, () => readFileSync(join(ROOT, 'test/fixtures/odd', name))]),
    ),
    gzip: async () => gzipSync(await generated('csv')),
    'UTF-16': async () => Buffer.from(`\uFEFF${await generated('csv')}`, 'utf16le'),
  };

  it.each(Object.keys(samples))('of %s is read or refused, and never crashes', async (name) => {
    const original = await samples[name]();
    const random = new Random(name.length);
    let refused = 0;
    for (let trial = 0; trial < 120; trial++) {
      let bytes = Buffer.from(original);
      for (let edits = 1 + random.below(4); edits > 0; edits--) {
        const at = random.below(bytes.length);
        const tail = bytes.subarray(at + random.below(3) * random.below(9));
        const inserted = [[], [random.bits()], [0xff, 0xff], [0], [0x22], [0x0a]][random.below(6)];
        bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), tail]);
      }
      const options = name === 'u64le' ? { format: name } : {};
      await traceStats(fileWith(bytes, 'mutant'), options).catch((error) => {
        expect(error, `trial ${trial}`).toBeInstanceOf(InputError);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(0);
  });
});
