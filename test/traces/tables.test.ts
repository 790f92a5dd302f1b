import { describe, expect, it } from 'vitest';
import { traceStats } from '../../traces/index.js';
import { Trace } from '../../traces/trace.js';
import { fileWith } from '../support/files.js';
import { keysIn, outcomeOf, requestsIn } from '../support/traces.js';

describe('a published layout', () => {
  it.each([
    ['a time, a key and two zeros', '1 7 0 0\n2 8 0 0\n3 7 0 0\n', '--format arc'],
    ['four numbers with a size', '5 7 4096 0\n2 8 4096 1\n3 7 4096 2\n', '--format arc'],
    ['SPC’s shape with odd sizes', '1,7,100,r,60\n2,8,30,w,60\n', '--format spc'],
    ['MSR’s shape with other times', '1,a,0,Read,5,9,1\n', '--format msr'],
    ['Alibaba’s shape with other numbers', '1,R,7,100,3\n', '--format alibaba'],
    ['five integers', '1540000000,16,16,0,7\n', '--format tencent'],
  ])('is not assumed of %s', async (_, content, flag) => {
    await expect(keysIn(content)).rejects.toThrow(flag);
  });

  it.each([
    ['time key size flag\n1 7 0 0\n2 1 0 0\n', ['7', '1']],
    ['# time key size flag\n9 7 0 0\n2 1 0 0\n', ['7', '1']],
    ['time,key,size,op,latency\n1,7,512,r,0.5\n2,7,512,w,0.5\n', ['7', '!7']],
    ['time,user,a,b,key,op,ttl\n1,u,2,3,k,get,0\n', ['k']],
  ])('gives way to the header of %j', async (content, keys) => {
    expect(await keysIn(content)).toEqual(keys);
  });

  it('takes Tencent’s offsets and sizes as sectors, also under its header', async () => {
    const content = 'Timestamp,Offset,Size,IOType,VolumeID\n1,15,2,0,7\n1,8,8,1,9\n';
    expect(await keysIn(content)).toEqual(['7:1', '7:2', '!9:1']);
  });

  it('is found with its numbers as a spreadsheet saves them', async () => {
    expect(await keysIn('1.281E+17,hm,0,Read,"8,192",4096.0,9\n')).toEqual(['hm:0:2']);
  });

  it.each([
    'time,key,region,key_size,value_size,client,op,ttl\n1,a,eu,1,9,7,get,0\n2,a,us,1,9,7,get,0\n',
    'rate,ttl,start,end,size,status,key,time\n1,60,0,9,9,200,a,1\n1,60,0,9,9,200,a,2\n',
  ])('is not read into a wider table that has its own header: %j', async (content) => {
    expect(await keysIn(content)).toEqual(['a', 'a']);
  });

  it('keeps its writes when a column is chosen', async () => {
    const twitter = '0,a,1,9,7,get,0\n0,a,1,9,7,set,60\n';
    expect(await keysIn(twitter, { keyColumns: ['2'] })).toEqual(['a', '!a']);
    expect(await keysIn(twitter, { opColumn: 'none' })).toEqual(['a', 'a']);
    expect(await keysIn('0,8,512,W,0.2\n', { keyColumns: ['2'] })).toEqual(['!8']);
  });
});

describe('the operation', () => {
  it.each([
    ['key,verb\na,GET\na,POST\n'],
    ['key,IOType\na,0\na,1\n'],
    ['key,IOType\na,Read\na,Write\n'],
    ['key,isWrite\na,false\na,TRUE\n'],
    ['key,is_read\na,1\na,0\n'],
    ['key,what\na,REST.GET.OBJECT\na,REST.PUT.OBJECT\n'],
    ['key,rwbs\na,RA\na,WS\n'],
    ['key,cmd\na,hget\na,getAndSet\n'],
    ['get a\nset a 0 60 5\n'],
    ['a\tR\na\tW\n'],
  ])('is found in %j', async (content) => {
    expect(await keysIn(content)).toEqual(['a', '!a']);
  });

  it('is no header, though the key is a column’s name', async () => {
    expect(await keysIn('read block\nwrite block\n')).toEqual(['block', '!block']);
  });

  it('is not seen in words that have other uses', async () => {
    expect(await keysIn('key,section\na,post\nb,open\n')).toEqual(['a', 'b']);
  });

  it('is found without a header when the key is numbered', async () => {
    expect(await keysIn('1,x,a,get\n2,y,a,set\n', { keyColumns: ['3'] })).toEqual(['a', '!a']);
  });

  it('is skipped, with a warning, if it moves no value', async () => {
    const content = 'key,op\na,GET\na,HEAD\na,touch\n';
    expect(await traceStats(fileWith(content))).toMatchObject({ requests: 1, skipped: 2 });
    expect((await outcomeOf(content)).warnings).toEqual([expect.stringContaining('"HEAD"')]);
  });

  it.each([
    ['key,type\na,L\na,S\n', {}],
    ['key,read_or_write\na,0\na,1\n', {}],
    ['lbn,op\n1,28\n1,2a\n', {}],
    ['a,5,0\na,7,1\n', { keyColumns: ['1'] }],
  ])('never goes unused in silence in %j', async (content, options) => {
    expect((await outcomeOf(content, options)).warnings).toEqual([
      expect.stringContaining('--op-column'),
    ]);
  });
});

describe('a block request', () => {
  it.each([
    ['offset,size\n4095,2\n', {}, ['0', '1']],
    ['offset,size\n4096,0\n', {}, ['1']],
    ['offset,size\n1024,1024\n', { blockSize: 512 }, ['2', '3']],
    ['offset,size\n17592186040320,8192\n', {}, ['4294967295', '4294967296']],
    ['offset,size\n4095,2\n', { sizeColumn: 'none' }, ['4095']],
    ['lbn,size\n8,1024\n', {}, ['8']],
    ['lbn,size\n8,1024\n', { blockSize: 512 }, ['8', '9']],
    ['host,disk,lba\nx,0,5\ny,0,5\n', {}, ['x:0:5', 'y:0:5']],
    ['path,offset,length\n/é,1044480,8192\n', {}, ['/é:255', '/é:256']],
    ['d,4096,8192\n', { keyColumns: ['1'], offsetColumn: '2', sizeColumn: '3' }, ['d:1', 'd:2']],
    ['0,7,1024,r,0.1\n', { blockSize: 4096 }, ['0:0', '0:1']],
  ])('in %j with %j touches %j', async (content, options, keys) => {
    expect(await keysIn(content, options)).toEqual(keys);
  });
});

describe('a table with two readings', () => {
  it.each([
    ['id,time,video\n1,5,a\n2,6,a\n', '--key-column', { keyColumns: ['video'] }, ['a', 'a']],
    ['id,time\n1,5\n2,6\n3,6\n', '--key-column', { keyColumns: ['id'] }, ['1', '2', '3']],
    ['relation,page\nx,1\ny,1\n', 'relation,page', { keyColumns: ['1', '2'] }, ['x:1', 'y:1']],
    ['host,url\nx,/a\ny,/a\n', 'host,url', { keyColumns: ['url'] }, ['/a', '/a']],
    ['host,object\nx,1\ny,1\n', 'host,object', { keyColumns: ['2'] }, ['1', '1']],
    ['bucket,key\nx,a\ny,a\n', 'bucket,key', { keyColumns: ['1', '2'] }, ['x:a', 'y:a']],
    ['key,rw\na,1\na,0\n', '--write-op', { writeOps: ['0'] }, ['a', '!a']],
    ['key,op,cmd\na,get,set\n', '--op-column', { opColumn: 'cmd' }, ['!a']],
    ['#a\nb\n', '--no-comments', { comments: false }, ['#a', 'b']],
    ['key,op\n#a,get\nb,get\n', '--comments', { comments: true }, ['b']],
    ['to be\nor not\n', '--format text', { format: 'text' }, ['to be', 'or not']],
  ])('%j names %s', async (content, flag, options, keys) => {
    await expect(keysIn(content)).rejects.toThrow(flag);
    expect(await keysIn(content, options)).toEqual(keys);
  });

  it.each([
    ['time,key,op\n1,"a,get\n2,b",get\n', /:2: a quoted field runs on/],
    ['"a\nb"\nc\n', /:1: a quoted key runs over/],
    ['get a\nget b c\n', /:2: expected 2 fields/],
    ['key,size\na,4.096\n', /:2: the size must be/],
    ['key;size\na;4,000\n', /:2: the size must be/],
    [`key,op\n${'a,get\n'.repeat(9)}b\0,get\n`, /:11: the line holds a zero byte/],
    ['<!DOCTYPE html>\n<p>Not found\n', /failed download/],
    ['[\n  {"key": 1}\n]\n', /jq -c/],
  ])('%j is refused', async (content, message) => {
    await expect(keysIn(content)).rejects.toThrow(message);
  });
});

it.each(['% time key size', '// time key size', 'time (s) key size'])(
  'takes no name in %j for that of the next column',
  async (header) => {
    const content = `${header}\n1 5 10\n2 6 10\n`;
    await expect(keysIn(content)).rejects.toThrow(
      /:1: the header has 4 words for 3 columns.*--skip-lines 1/,
    );
    const warnings = [];
    await keysIn(content, { keyColumns: ['key'], onWarning: (warning) => warnings.push(warning) });
    expect(warnings[0]).toContain('4 words for 3 columns');
    expect(await keysIn(content, { skipLines: 1, header: false, keyColumns: ['2'] })).toEqual([
      '5',
      '6',
    ]);
  },
);

it('keeps the keys of another code page apart, and says how it shows them', async () => {
  expect(await outcomeOf(Buffer.from('key\n\xe8\n\xe9\n', 'latin1'))).toMatchObject({
    keys: ['è', 'é'],
    warnings: [expect.stringContaining('not UTF-8')],
  });
});

it('takes # lines for comments where they cannot be rows', async () => {
  expect(await keysIn('#made today\n1\n#2\n3\n')).toEqual(['1', '3']);
  expect(await keysIn('key,op\n#note\n# a,get\nb,get\n')).toEqual(['b']);
  expect(await keysIn('#Fields: time key\n1 a\n#2 b\n')).toEqual(['a']);
});

it.each(['"4,096"', '4 096', '4\u202f096', "4'096", '4096.0', '4.096e+03', '0x1000'])(
  'reads the size %s',
  async (size) => {
    expect(await requestsIn(`key,size\na,${size}\n`)).toMatchObject([{ weight: 4096 }]);
  },
);

describe('JSON lines', () => {
  it('keeps 64-bit keys apart, and finds nested fields', async () => {
    const lines = ['9007199254740992', '9007199254740993'].map(
      (key, at) =>
        `{"request": {"method": "${at ? 'PUT' : 'GET'}", "key": ${key}}, "size": 7, "x": NaN}\n`,
    );
    expect(await requestsIn(lines.join(''))).toEqual([
      { key: '9007199254740992', write: false, weight: 7 },
      { key: '9007199254740993', write: true, weight: 7 },
    ]);
  });

  it.each([
    ['{"key":1}\n{"key":2\n{"key":3}\n', /:2: expected a JSON object/],
    ['{"key":1}\n{"other":2}\n', /:2: the key is empty/],
    ['{"a":1,"b":2}\n', /--key-column/],
    [`${'{"key":1}\n'.repeat(300)}{"key":1,"op":"set"}\n`, /:301: earlier lines lack "op"/],
  ])('says what is wrong (%#)', async (content, message) => {
    await expect(keysIn(content)).rejects.toThrow(message);
  });
});

describe('expiry', () => {
  async function lifetimesIn(content) {
    const trace = await Trace.open(fileWith(content), { expiry: true });
    const found = [];
    for await (const { keys, lifetimes } of trace.chunks())
      keys.forEach((_, at) => found.push([lifetimes.times[at], lifetimes.ttls[at]]));
    return found;
  }

  it.each([
    ['7,a,1,9,1,set,60\n', 7],
    ['time_ms,key,ttl\n7000,a,60\n', 7],
    ['time,key,ttl\n1700000000000,a,60\n', 1.7e9],
    ['{"ts":"1970-01-01T00:00:07Z","key":"a","ttl":60}\n', 7],
    ['7.000000 [0 lua] "SET" "a" "ex" "PX" "60000"\n', 7],
    ['7.000000 [0 lua] "expireat" "a" "67"\n', 7],
  ])('is read from %j', async (content, time) => {
    expect(await lifetimesIn(content)).toEqual([[time, 60]]);
  });

  it('is refused where the trace has none', async () => {
    await expect(lifetimesIn('time,key\n1,a\n')).rejects.toThrow('no times and TTLs');
  });
});

it.each(['-1', '-', 'NULL', 'NaN', '\\N'])('takes a size of %s for unknown', async (size) => {
  const requests = await requestsIn(`key,size\na,${size}\nb,${size}\na,5\n`);
  expect(requests.map(({ weight }) => weight)).toEqual([0, 0, 5]);
});

it.each([
  ['op,key,size\nget,a,5\nhead,a\ndelete,a\n', 'get,a'],
  [
    '1 REST.GET.OBJECT a 5 0 4\n2 REST.HEAD.OBJECT a\n3 REST.DELETE.OBJECT a\n',
    '4 REST.GET.OBJECT a',
  ],
])('lets only a row that moves no value leave its size out', async (table, short) => {
  expect(await keysIn(table)).toEqual(['a', '!a']);
  await expect(keysIn(`${table}${short}\n`)).rejects.toThrow('but found');
});

describe('a list of keys', () => {
  it('is a request for each, in JSON lines', async () => {
    const lines = [
      '{"op":"get","keys":["a",18446744073709551615],"size":[3,4],"tags":[1,2,3]}',
      '{"op":"get","keys":[]}',
      '{"op":"set","keys":["a","b"],"size":5}',
      '{"op":"get","keys":"c","size":6}',
    ];
    const requests = await requestsIn(lines.join('\n'));
    expect(requests.map((request) => Object.values(request).join())).toEqual([
      'a,false,3',
      '18446744073709551615,false,4',
      'a,true,5',
      'b,true,5',
      'c,false,6',
    ]);
  });

  it.each([
    ['{"key":[{"id":1}]}', 'lists or objects'],
    ['{"key":[1,2],"size":[1]}', 'one item for each key'],
  ])('is refused in %s', async (line, message) => {
    await expect(keysIn(line)).rejects.toThrow(message);
  });

  it('gets a warning in a table', async () => {
    const warnings = [];
    await keysIn('key,size\n"[1, 2]",5\n', { onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringContaining('holds lists')]);
  });
});
