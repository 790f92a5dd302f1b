import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import Memcached from 'memcached';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { run } from '../support/cli.js';
import { fileWith, ROOT } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { itWith, startServer } from '../support/tools.js';

let deployment;
beforeAll(async () => (deployment = await deploy({ target: 'embedded', gateway: true })));
afterAll(() => deployment.stop());

const hits = async () =>
  (await (await fetch(`http://${deployment.http}/status`)).json()).counters.hits;

const say = (lines, address = deployment.memcached) => converse(address, lines);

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
  ['set f 0 0 1', 'x', 'set f 0 4294967295 1', 'y', 'get f'],
  ['get', 'delete', 'delete g 5', 'frobnicate', ''],
  [`get ${LONG}k`],
  [`delete ${LONG}k`],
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

it.each([
  ['set z 0 4294967295 13', 'STORED'],
  ['set z 0 4294967296 13', 'CLIENT_ERROR'],
  ['set z x 0 13', 'CLIENT_ERROR'],
  [`set ${LONG}k 0 0 13`, 'CLIENT_ERROR'],
  ['set z 0 0 13 junk', 'ERROR'],
  ['set z 1 0 0 13', 'ERROR'],
  ['set z 0 0', 'ERROR'],
  ['set z 0 0 -13', 'CLIENT_ERROR'],
  ['set z 0 0 13x', 'CLIENT_ERROR'],
  ['set z 0 0 1\r\nxxx', 'CLIENT_ERROR'],
  ['SET z 0 0 13', 'ERROR'],
  ['set\tz 0 0 13', 'ERROR'],
  ['add z 0 x 13 noreply', ''],
  ['cas z 0 0 13', 'ERROR'],
  ['append z 0 0 x', 'CLIENT_ERROR'],
  ['ms z 13', ''],
  ['ms z S13', 'CLIENT_ERROR'],
  ['POST / HTTP/1.1\r\n', ''],
])('never runs the data of %j', async (line, reply) => {
  await say(['set victim 0 0 1', 'x']);
  expect(await say([line, 'delete victim'])).toMatch(new RegExp(`^${reply}`));
  expect(await say(['get victim'])).toBe('VALUE victim 0 1\r\nx\r\nEND\r\n');
});

it('removes the old value when a set is too large, and keeps it for other commands', async () => {
  const large = (command) => [`${command} big 0 0 2000000`, 'x'.repeat(2_000_000), 'get big'];
  const refusal = 'SERVER_ERROR object too large for cache\r\n';
  expect(await say(['set big 0 0 1', 'x', ...large('replace'), ...large('set')])).toBe(
    `STORED\r\n${refusal}VALUE big 0 1\r\nx\r\nEND\r\n${refusal}END\r\n`,
  );
});

it('gives no reply to noreply, whatever the command', async () => {
  expect(await say(['flush_all noreply', 'verbosity 0 noreply', 'get nothing'])).toBe('END\r\n');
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
