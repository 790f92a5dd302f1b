import { expect, it } from 'vitest';
import { Conversation } from '../rigs/conversation.js';
import { advise } from '../../simulator/advice/advise.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { ipv4, pcap } from '../support/traces.js';
import { table } from './tables.js';

const times = (count, items) => Array(count).fill(items).flat();
const captureOf = (...conversations) =>
  fileWith(
    pcap(
      101,
      conversations.flatMap((turns, at) => new Conversation(1, 2 + at).turns(turns)),
    ),
  );
const got = (key, bytes, verb = 'get') => [
  `${verb} ${key}\r\n`,
  `VALUE ${key} 0 ${bytes}\r\n${'v'.repeat(bytes)}\r\nEND\r\n`,
];
const stored = (key, bytes, ttl) => [
  `set ${key} 0 ${ttl} ${bytes}\r\n${'v'.repeat(bytes)}\r\n`,
  'STORED\r\n',
];
const verdictsOf = ({ hotKeys }) =>
  Object.fromEntries(hotKeys.map(({ key, verdict }) => [key, verdict]));

it('takes the header and the CAS number off a slot, where a key needs them', async () => {
  const reads = [
    got('bare', 128),
    got('expiring', 117),
    got('unseen', 116),
    got('cas', 109, 'gets'),
  ];
  const absent = ['get gone\r\n', 'END\r\n'];
  const advice = await advise(
    captureOf([
      ...stored('bare', 128, 0),
      ...stored('expiring', 117, 60),
      ...times(10, [...reads.flat(), ...absent]),
    ]),
  );
  expect(verdictsOf(advice)).toEqual({
    bare: 'hits',
    expiring: 'too large',
    unseen: 'hits',
    cas: 'too large',
    gone: 'absent',
  });
  expect(advice).toMatchObject({ reads: 50, writes: 2, cacheableShare: 0.4, hitRatio: 18 / 50 });
  expect(advice.hotKeys[0]).toMatchObject({ key: 'bare', reads: 10, valueBytes: 128 });
});

it('says yes with the flags to deploy, and what the busiest server is spared', async () => {
  const path = captureOf(times(9000, got('page', 200)), times(2000, got('small', 5)));
  const advice = await advise(path);
  expect(advice).toMatchObject({ answer: 'yes', hitRatio: 1999 / 11_000 });
  expect(advice.busiestServer).toEqual({
    server: 'memcached://10.0.0.2:7777',
    requests: 9000,
    remaining: 1,
  });
  const { stdout } = await p4squid(['advise', path]);
  expect(stdout).toMatch(/^Yes/);
  expect(stdout).toContain(
    'deploy --target xdp --backends 2 --store memcached://10.0.0.2:7777 --store memcached://10.0.0.3:7777 --value-bytes 256\n',
  );
});

it.each([
  ['large values', () => table(times(200, ['get a 5000'])), 'no', 'could hold only 0%'],
  [
    'no hot keys',
    () => table(Array.from({ length: 12_000 }, (_, at) => `get k${at} 9`)),
    'no',
    'answer 0%',
  ],
  ['writes', () => table(times(11_000, ['get a 9', 'set a 9', 'set a 9'])), 'no', 'keep 67%'],
  ['few reads', () => table(times(200, ['get a 9'])), 'unknown', 'too short'],
  ['no sizes', () => 'zipf:keys=100,requests=20000', 'unknown', 'tcpdump'],
])('on a trace with %s', async (_, input, answer, reason) => {
  const advice = await advise(input());
  expect(advice).toMatchObject({ answer, reason: expect.stringContaining(reason) });
  expect(advice.deployFlags).toBe(undefined);
});

it('tells a hash and a key that is written too often, in a MONITOR log', async () => {
  const commands = ['"HGETALL" "h"', '"GET" "n"', '"INCR" "n"', '"GET" "s"'];
  const log = times(
    20,
    commands.map((words) => `1700000000.000001 [0 127.0.0.1:5000] ${words}\n`),
  );
  const advice = await p4squidJson(['advise', fileWith(log.join(''))]);
  expect(verdictsOf(advice)).toEqual({
    h: 'another type',
    n: 'written too often',
    s: 'hits if small',
  });
  expect(advice).toMatchObject({ answer: 'unknown', cacheableShare: 2 / 3 });
  expect(advice.hotKeys[0].valueBytes).toBe(null);
});

it('warns of multi-key gets', async () => {
  const path = captureOf(
    times(6000, ['get a b\r\n', 'VALUE a 0 1\r\nx\r\nVALUE b 0 1\r\ny\r\nEND\r\n']),
  );
  const { stdout, stderr } = await p4squid(['advise', path]);
  expect(stdout).toMatch(/^No.*multi-key/);
  expect(stderr).toMatch(/warning: .*multi-key gets/);
});

it('refuses a capture of other traffic', async () => {
  const { status, stderr } = await p4squid(['advise', fileWith(pcap(101, [ipv4()]))]);
  expect([status, stderr]).toEqual([2, expect.stringContaining('no memcached or Redis traffic')]);
});
