import { describe, expect, it } from 'vitest';
import { traceStats } from '../../traces/index.js';
import { fileWith } from '../support/files.js';
import { keysIn, requestsIn } from '../support/traces.js';

describe('detection', () => {
  it.each([
    ['arc', '10 3 0 0\n7 1 0 1\n', ['10', '11', '12', '7']],
    ['text', '5\n*\n6\n5\n', ['5', '6', '5']],
    ['text', '5 \n6 \n', ['5', '6']],
    ['csv', 'time,key,op\n1,a,get\n2,a,SET\n', ['a', '!a']],
    ['spc', '0,8,1024,r,0.1\n1,8,512,W,0.2\n', ['0:8', '0:9', '!1:8']],
    ['twitter', '0,a,1,9,7,get,0\n0,b,c,3,9,7,set,60\n', ['a', '!b,c']],
    ['meta-kv', 'key,op,size,op_count,key_size\n4,GET,9,2,1\n4,SET,9,1,1\n', ['4', '4', '!4']],
  ])('finds and reads %s', async (format, content, keys) => {
    expect((await traceStats(fileWith(content))).format).toBe(format);
    expect(await keysIn(content)).toEqual(keys);
  });

  it('asks for the format of bare integers', async () => {
    await expect(keysIn(Buffer.from([0, 0, 0, 1, 0, 0, 0, 2]))).rejects.toThrow('--format u32be');
  });
});

describe('keys', () => {
  it('keeps apart keys that a float, a parser or a hash would merge', async () => {
    const keys = [2n ** 53n, 2n ** 53n + 1n, 2n ** 64n - 1n, 2n ** 64n, 0, 2 ** 32, 7]
      .map(String)
      .concat('007', '0x7', '0xAB', '0xab', 'seven');
    const content = `key\n${keys.join('\n')}`;
    expect(await keysIn(content)).toEqual(keys);
    expect((await traceStats(fileWith(content))).distinctKeys).toBe(keys.length);
  });

  it('keeps one block number on two volumes apart', async () => {
    expect(await keysIn('volume,lba\n1,5\n2,5\n')).toEqual(['1:5', '2:5']);
  });

  it('carries an ARC run past 2^32', async () => {
    expect(await keysIn('4294967295 2 0 0\n')).toEqual(['4294967295', '4294967296']);
  });

  it('refuses a key that a spreadsheet has rounded', async () => {
    await expect(keysIn('key,size\n9.0072E+15,1\n')).rejects.toThrow('export the column as text');
  });
});

describe('a CSV file as people save it', () => {
  const clean = 'key,op,size\n12,get,5\nsé,set,6\n12,get,7\n';
  const utf16 = Buffer.from(`\uFEFF${clean}`, 'utf16le');

  it.each([
    ['a byte-order mark', `\uFEFF${clean}`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['semicolons', clean.replaceAll(',', ';')],
    ['tabs', clean.replaceAll(',', '\t')],
    ['quotes', clean.replace(/[^,\n]+/g, '"$&"')],
    ['capitals in the header', clean.replace('key,op,size', 'KEY,Op,SIZE')],
    ['a title', `Requests in March\n\n${clean}`],
    ['comments', `# exported\n${clean}# end\n`],
    ['blank rows', clean.replaceAll('\n', '\n\n,,\n')],
    ['no final newline', clean.trimEnd()],
  ])('gives the clean result with %s', async (_, content) => {
    expect(await requestsIn(content)).toEqual([
      { key: '12', write: false, weight: 5 },
      { key: 'sé', write: true, weight: 6 },
      { key: '12', write: false, weight: 7 },
    ]);
  });
});

describe('an ambiguous file', () => {
  it.each([
    ['a,b\n1,2\n', '--key-column', { keyColumns: ['b'] }, ['2']],
    ['Monday\n1\n2\n3\n4\n', '--skip-lines 1', { skipLines: 1 }, ['1', '2', '3', '4']],
    ['key\nlock\nkey\n', '--no-header', { header: false }, ['key', 'lock', 'key']],
  ])('%j names the flag that settles it', async (content, flag, options, keys) => {
    await expect(keysIn(content)).rejects.toThrow(flag);
    expect(await keysIn(content, options)).toEqual(keys);
  });
});

describe('a bad file', () => {
  it.each([
    ['1 1 0 0\n2 1 0 0\n3 x 0 0\n', /file-\d+:3: /],
    ['1 1 0 0\n1 99999999999 0 0\n', /:2: .*16,?777,?216/],
    ['key,op\na,get\nb,get\nc,fly\n', /:4: unknown operation "fly"/],
    ['key,size\na,1\n"b,2\n', /:3: .*quote/],
    ['key,size\na,1\n#N/A,2\n', /:3: the key is the spreadsheet error/],
    ['', /is empty/],
    ['# nothing\n\n', /is empty/],
  ])('%j says where and why', async (content, message) => {
    await expect(keysIn(content)).rejects.toThrow(message);
  });

  it('refuses a line past the limit', async () => {
    await expect(keysIn(`a\n${'x'.repeat(2 ** 21)}`)).rejects.toThrow(/:2: the line is over/);
  });
});
