import { describe, expect, it } from 'vitest';
import { p4squid, run } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { keysIn, outcomeOf, requestsIn } from '../support/traces.js';

const lines = (...rows) => `${rows.join('\n')}\n`;
const objects = (...rows) => lines(...rows.map((row) => JSON.stringify(row)));
const entry = (request, tail) =>
  `::1 - - [01/Jul/2020:00:00:01 +0000] "${request} HTTP/1.1" 200 5 "-" "a b" ${tail}`;

describe('--pattern', () => {
  it('reads the groups that it names', async () => {
    const pattern = '^(?<op>\\w+) (?<host>\\S+) (?<key>\\S+) (?<query>\\S+) (?<size>\\S+)$';
    expect(
      await requestsIn(lines('GET a /é v=1 7', 'put b /y - -', 'HEAD a /z - 1'), { pattern }),
    ).toEqual([
      { key: 'a/é?v=1', write: false, weight: 7 },
      { key: 'b/y', write: true, weight: 0 },
    ]);
  });

  it('splits an offset and a size into blocks', async () => {
    const options = {
      pattern: '(?<op>.) (?<key>.)@(?<offset>\\d+)\\+(?<size>\\d+)',
      blockSize: 10,
      writeOps: ['x'],
    };
    expect(await keysIn(lines('o f@5+10', 'x f@20+1'), options)).toEqual(['f:0', 'f:1', '!f:2']);
  });

  it.each([
    ['(?<key>', 'Invalid regular expression'],
    ['(\\S+)', 'needs a group named key'],
    ['(?<key>.)(?<bytes>.)', 'has a group "bytes"'],
    ['^(?<key>a)', ':2: expected a line that fits --pattern'],
    ['(?<key>.) (?<size>.)', ':1: the size must be a whole number'],
  ])('%s is refused', async (pattern, message) => {
    await expect(keysIn(lines('a z', 'b 1'), { pattern })).rejects.toThrow(message);
  });
});

it.each([
  [
    'a host after the browser',
    lines(entry('GET /a', '0.1 "a.example"'), entry('GET /a', '0.2 "b.example"')),
    { distinctKeys: 2, weight: 10 },
  ],
  [
    'an unknown web log',
    lines('x 1 "GET /a HTTP/1.1" y', 'x 2 "POST /a HTTP/1.1" y'),
    { requests: 1, writes: 1 },
  ],
  [
    'a field of host names',
    objects({ uri: '/a', to: 'a.example' }, { uri: '/a', to: 'b.example' }),
    { distinctKeys: 2 },
  ],
  ['a query that may be empty', lines('path,args', '/a,', '/a,v=1'), { distinctKeys: 2 }],
  ['two sizes', lines('key,size,reply_bytes', 'a,1,20', 'b,2,30'), { weight: 50 }],
  [
    'an id beside a list',
    objects({ id: 1, block_ids: [1, 2] }, { id: 1, block_ids: [3] }),
    { distinctKeys: 3 },
  ],
])('stops at %s, and prints a command that reads it', async (_, content, expected) => {
  const { status, stderr } = await p4squid(['trace', 'stats', fileWith(content), '--json']);
  expect(status).toBe(2);
  const { stdout } = await run('sh', ['-c', /; try: (.*)/.exec(stderr)[1]]);
  expect(JSON.parse(stdout)).toMatchObject(expected);
});

it.each([
  [lines(entry('GET /a', '"a.example" "10.0.0.1"'), entry('GET /b', '"a.example" "10.0.0.2"'))],
  [objects({ uri: '/a', remote_host: 'a.example' }, { uri: '/b', remote_host: 'b.example' })],
  [lines('key,domain,key_size,size', '/a,a.example,1,5', '/b,b.example,2,6')],
])('reads on where no other field could be part of the key: %s', async (content) => {
  expect(await outcomeOf(content)).toMatchObject({ keys: ['/a', '/b'], warnings: [] });
});

it('does not count a POST as a read when a request line is named as the key', async () => {
  const log = lines('x 1 "GET /a HTTP/1.1"', 'x 2 "POST /a HTTP/1.1"');
  await expect(keysIn(log, { keyColumns: ['3'] })).rejects.toThrow('holds a method too');
});

it('passes over blkparse’s other events and its summary', async () => {
  const event = (rest) => `  8,0    1        7     0.000001000  4242  ${rest}`;
  const log = lines(
    ...[
      'Q   R 8 + 8 [a]',
      'A   R 8 + 8 <- (8,1) 0',
      'Q FWS [a]',
      'm   N cfq1 put',
      'Q  DS 8 + 8 [a]',
    ].map(event),
    ...[
      'CPU1 (8,0):',
      ' Reads Queued:           1,        4KiB',
      'Throughput (R/W): 0KiB/s',
      'Input file sda.blktrace.0 added',
    ],
  );
  expect(await keysIn(log)).toEqual(['8,0:1', '!8,0:1']);
});

it.each([
  [['controller', '--check', '--config', '/dev/zero']],
  [['merge', '/dev/zero']],
  [['get', 'k', '--secret-file', '/dev/zero']],
  [['simulate', 'zipf', '--policy', '/dev/zero']],
])('%j stops at a limit', async (words) => {
  expect(await p4squid(words)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('over the limit'),
  });
});
