import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import Memcached from 'memcached';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { run } from '../support/cli.js';
import { fileWith, ROOT } from '../support/files.js';
import { itWith, startServer } from '../support/tools.js';

let deployment;
beforeAll(async () => (deployment = await deploy({ target: 'embedded', gateway: true })));
afterAll(() => deployment.stop());

const hits = async () =>
  (await (await fetch(`http://${deployment.http}/status`)).json()).counters.hits;

async function say(lines, address = deployment.memcached) {
  const socket = connect(Number(address.split(':')[1]), '127.0.0.1').setEncoding('latin1');
  await once(socket, 'connect');
  socket.write([...lines, 'quit', ''].join('\r\n'), 'latin1');
  return text(socket);
}

const LONG = 'k'.repeat(250);
/** A connection each, so that one exchange's errors cannot spill into the next. */
const EXCHANGES = [
  ['get a', 'set a 0 0 5', 'hello', 'get a', 'get a', 'get a b a', 'delete a', 'delete a', 'get a'],
  [
    'add b 7 0 1',
    'x',
    'add b 8 0 1',
    'y',
    'get b',
    'replace b 4294967295 0 0',
    '',
    'get b',
    'get b',
  ],
  ['replace c 0 0 1', 'x', 'set c 1 100 4', '\r\n\xff\0', 'get c', 'get c', 'delete c 0'],
  [
    'set d 0 -1 1',
    'x',
    'get d',
    'add d 0 0 1',
    'y',
    'set d 0 2592001 1',
    'z',
    'get d',
    'replace d 0 0 1',
    'w',
    'delete d',
  ],
  ['set e 0 0 1 noreply', 'x', 'add e 0 0 1 noreply', 'y', 'get e', 'delete e noreply', 'get e'],
  [
    'set \xe9 0 0 12',
    '\xf5SQ\x01\0\0\0\0\0\0\0\x01',
    'get   \xe9 ',
    `set ${LONG} 0 0 1`,
    'x',
    `get ${LONG}`,
  ],
  ['set f 0 0 1', 'toolong', 'get f'],
  ['set g x 0 1', 'set g 0 0', 'set g 0 0 -1', 'get', 'delete', 'delete g 5', 'frobnicate', ''],
  [`get ${LONG}k`],
  [`set ${LONG}k 0 0 1`, `delete ${LONG}k`],
];
const RECORDING = join(ROOT, 'test/fixtures/memcached-replies.json');

async function replies(address = undefined) {
  const said = [];
  for (const lines of EXCHANGES) said.push(await say(lines, address));
  return said;
}

itWith('memcached')('the recording is what a real memcached says', async () => {
  const server = await startServer('memcached');
  onTestFinished(() => server.stop());
  const said = await replies(`127.0.0.1:${server.port}`);
  if (process.env.P4SQUID_RECORD) writeFileSync(RECORDING, `${JSON.stringify(said, null, 2)}\n`);
  expect(said).toEqual(JSON.parse(readFileSync(RECORDING)));
});

it('the gateway says the same', async () => {
  expect(await replies()).toEqual(JSON.parse(readFileSync(RECORDING)));
});

it('refuses other commands and large values, and never runs their data', async () => {
  const lines = [
    'set safe 0 0 1',
    'x',
    'append safe 0 0 11',
    'delete safe',
    'incr safe 1',
    'flush_all',
    'set safe 0 0 2000',
    'x'.repeat(2000),
    'get safe',
  ];
  expect(await say(lines)).toBe(
    'STORED\r\nERROR\r\nERROR\r\nERROR\r\nSERVER_ERROR object too large for cache\r\nVALUE safe 0 1\r\nx\r\nEND\r\n',
  );
  expect(await say(['POST / HTTP/1.1', '', 'delete safe'])).toBe('');
});

it('never serves an expired value, though the switch holds it', async () => {
  const before = await hits();
  expect(await say(['set brief 0 2 1', 'x', 'get brief', 'get brief'])).toMatch(
    /^STORED(\r\nVALUE brief 0 1\r\nx\r\nEND){2}/,
  );
  expect(await hits()).toBe(before + 1);
  await sleep(2550);
  expect(await say(['get brief', 'add brief 0 0 1', 'y'])).toBe('END\r\nSTORED\r\n');
});

it('serves the npm client `memcached` from the switch', async () => {
  const client = new Memcached(deployment.memcached);
  onTestFinished(() => client.end());
  const call = (method, ...args) => promisify(client[method]).call(client, ...args);
  const before = await hits();
  await call('set', 'user', { name: 'Ada' }, 60);
  expect([await call('get', 'user'), await call('getMulti', ['user', 'nobody'])]).toEqual([
    { name: 'Ada' },
    { user: { name: 'Ada' } },
  ]);
  expect(await hits()).toBe(before + 1);
});

itWith(
  'memccp',
  'memccat',
  'memcrm',
)('serves libmemcached’s tools from the switch', async () => {
  const tool = (name, operand) => run(name, [`--servers=${deployment.memcached}`, operand]);
  const before = await hits();
  expect((await tool('memccp', fileWith('from a file', 'note'))).status).toBe(0);
  for (let read = 0; read < 3; read++)
    expect((await tool('memccat', 'note')).stdout.trim()).toBe('from a file');
  expect(await hits()).toBe(before + 2);
  expect([(await tool('memcrm', 'note')).status, (await tool('memccat', 'note')).stdout]).toEqual([
    0,
    '',
  ]);
});
