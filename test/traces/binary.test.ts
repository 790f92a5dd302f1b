import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { scratch } from '../support/files.js';
import { describeWith } from '../support/tools.js';
import { hex, ipv4, ipv6, keysIn, outcomeOf, pcap, pcapng, requestsIn } from '../support/traces.js';

describe('ERF', () => {
  function record(type, header, packet = ipv4()) {
    const bytes = Buffer.concat([Buffer.alloc(16), hex(header), packet]);
    bytes[8] = type;
    bytes.writeUInt16BE(bytes.length, 10);
    bytes.writeUInt16BE(1500, 14);
    return bytes;
  }
  const ETHERNET = `0000 ${'00'.repeat(12)} 0800`;

  it.each([
    ['Ethernet', 2, ETHERNET],
    ['two extension headers', 0x82, `8100000000000000 0100000000000000 ${ETHERNET}`],
    ['packet over SONET', 1, '0f00 0800'],
    ['ATM', 3, '00000000 aaaa03 000000 0800'],
    ['raw IP', 22, ''],
  ])('finds the packet after %s', async (_, type, header) => {
    const capture = Buffer.concat([record(27, '', Buffer.alloc(8)), record(type, header)]);
    expect(await requestsIn(capture)).toEqual([{ key: '10.0.0.1', write: false, weight: 1400 }]);
  });

  it('refuses a record of no length', async () => {
    const capture = Buffer.concat([record(22, ''), Buffer.alloc(40)]);
    await expect(keysIn(capture, { format: 'erf' })).rejects.toThrow('record 2 is not ERF');
  });
});

it.each([pcap, pcapng])(
  'weighs an offloaded packet by its length on the wire (%#)',
  async (container) => {
    const [v4, v6] = [ipv4().fill(0, 2, 4), ipv6().fill(0, 4, 6)];
    const frames = [v4, v6].map((packet) => Buffer.concat([hex('02000000'), packet]));
    expect(await requestsIn(container(0, frames))).toMatchObject([
      { weight: 1496 },
      { weight: 1496 },
    ]);
  },
);

describe('lcs', () => {
  function lcs(version, recordBytes, operations, headerBytes = 8192) {
    const bytes = Buffer.alloc(headerBytes + operations.length * recordBytes);
    for (const at of [0, headerBytes - 8]) bytes.writeBigUInt64LE(0x123456789abcdef0n, at);
    bytes[8] = version;
    bytes[24] = operations.length;
    operations.forEach((operation, record) => {
      const at = headerBytes + record * recordBytes;
      bytes.writeBigUInt64LE(2n ** 60n, at + 4);
      bytes.writeUInt32LE(99, at + 12);
      bytes[at + (version > 2 ? 20 : 16)] = operation;
    });
    return bytes;
  }

  it.each([
    [1, 24, 8192],
    [2, 28, 1024],
    [3, 36, 8192],
    [8, 100, 8192],
  ])('reads version %i', async (version, recordBytes, headerBytes) => {
    const requests = await requestsIn(lcs(version, recordBytes, [1, 3, 12, 13], headerBytes));
    expect(requests).toEqual(
      [false, true, false, true].map((write) => ({
        key: String(2n ** 60n),
        write: write && version > 1,
        weight: 99,
      })),
    );
  });

  it('notices a missing record, and a version that it does not know', async () => {
    await expect(keysIn(lcs(1, 24, [0, 0]).subarray(0, -24))).rejects.toThrow('cut off');
    await expect(keysIn(lcs(9, 24, [0]))).rejects.toThrow('versions 1 to 8');
  });
});

it('reads version 2 of vscsi', async () => {
  const record = (command) =>
    hex(`${command} 0002 01000000 00100000 01000000 07${'00'.repeat(23)}`);
  const content = Buffer.concat(['2800', '8a00', '3500'].map(record));
  expect(await requestsIn(content, { opColumn: 'op' })).toEqual([
    { key: '7', write: false, weight: 4096 },
    { key: '7', write: true, weight: 4096 },
  ]);
});

describe('other binary files', () => {
  it('are named where they are known, and otherwise not taken for integers', async () => {
    await expect(keysIn('PAR1\0\0\0\0')).rejects.toThrow('Parquet');
    await expect(keysIn(hex('00 01 02 03'))).rejects.toThrow('only if the publisher describes');
  });

  it('get a warning when --format contradicts them', async () => {
    const { warnings } = await outcomeOf(pcap(101, [ipv4()]), { format: 'u32le' });
    expect(warnings).toEqual([expect.stringContaining('looks like pcap')]);
  });
});

describeWith('tar')('a tar archive', () => {
  function packed(files, format = 'gnu') {
    const folder = mkdtempSync(join(scratch, 'tar-'));
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return execFileSync('tar', ['-c', `--format=${format}`, '-C', folder, ...Object.keys(files)]);
  }
  const deep = `${'folder'.repeat(15)}/${'b'.repeat(60)}.csv.gz`;
  const files = {
    'README.txt': 'Hello\n',
    'a.csv': 'key,op\n1,get',
    [deep]: gzipSync('key,op\n2,set\n'),
  };

  it.each(['gnu', 'pax', 'ustar'])('of the %s kind is read file by file', async (format) => {
    const archive = gzipSync(packed(files, format));
    expect(await outcomeOf(archive)).toMatchObject({
      keys: ['1', '!2'],
      warnings: [expect.stringContaining('README.txt')],
    });
    expect(await keysIn(archive, { member: 'b*.gz' })).toEqual(['!2']);
  });

  it('stops at a file of another layout, or a bad line, and names it', async () => {
    await expect(keysIn(packed({ ...files, notes: 'x\n' }))).rejects.toThrow(
      /\(notes\): .*--member/,
    );
    await expect(keysIn(packed({ 'a.csv': 'key,op\n1,get\n,get\n' }))).rejects.toThrow(
      '(a.csv):3:',
    );
  });

  it('never gives a quiet short count', async () => {
    const archive = packed({ a: '1\n'.repeat(400), b: '2\n' });
    for (const length of [700, 1536, 1600])
      await expect(keysIn(archive.subarray(0, length))).rejects.toThrow('cut off');
    await expect(keysIn(Buffer.concat([archive, archive]))).rejects.toThrow('after its end');
    await expect(keysIn(Buffer.from(archive).fill(1, 1540, 1541))).rejects.toThrow('checksum');
  });
});
