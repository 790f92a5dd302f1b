import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { Random } from '../../sketches/random.js';
import { InputError, traceStats } from '../../traces/index.js';
import { fileWith, ROOT } from '../support/files.js';
import { ipv4, ipv6, pcap, pcapng } from '../support/traces.js';
import { PLAIN, converted } from './converted.js';
import { IS_LONG } from '../support/tools.js';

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
    for (let trial = 0; trial < (IS_LONG ? 120 : 50); trial++) {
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
