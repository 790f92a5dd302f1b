import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import Memcached from 'memcached';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { run } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { converse, dial } from '../support/memcached.js';
import { eventually, itWith, steady } from '../support/tools.js';

let deployment;
beforeAll(async () => (deployment = await deploy({ target: 'embedded', gateway: true })));
afterAll(() => deployment.stop());

const hits = async () =>
  (await (await fetch(`http://${deployment.http}/status`)).json()).counters.hits;

const say = (lines) => converse(deployment.memcached, lines);

/** A repeated acknowledgement drops a fresh copy, so on a busy machine the second read may miss too. */
const comesFromSwitch = (read) =>
  eventually(async () => {
    const before = await hits();
    await read();
    expect(await hits()).toBeGreaterThan(before);
  });

const LONG = 'k'.repeat(250);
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

it('counts the switch’s hits in stats, in every protocol and with CAS numbers', async () => {
  const switchHits = async () => Number(/switch_hits (\d+)/.exec(await say(['stats']))[1]);
  for (const key of ['counted', LONG]) {
    await say([`set ${key} 0 0 1`, 'x']);
    await eventually(async () => {
      const before = await switchHits();
      await say([`get ${key}`, `get ${key}`]);
      expect(await switchHits()).toBe(before + 2);
    });
    // The copy has no CAS number, so the first of these has it replaced.
    await eventually(async () => {
      const [hitsBefore, reply] = [await switchHits(), await say([`mg ${key} c v`])];
      expect([await switchHits(), reply]).toEqual([
        hitsBefore + 1,
        expect.stringMatching(/^VA 1 c\d+/),
      ]);
    });
    const cas = / (\d+)\r\nx/.exec(await say([`gets ${key}`]))[1];
    const swap = [`cas ${key} 0 0 1 ${cas}`, 'x'];
    expect(await say([...swap, ...swap])).toBe('STORED\r\nEXISTS\r\n');
  }
});

it('empties the switch too with flush_all, at once or after a delay', async () => {
  for (const delay of [0, 2]) {
    await say(['set hot 0 0 1', 'x', 'get hot']);
    const said = await say([`flush_all ${delay}`, 'get hot']);
    expect(said.includes('VALUE')).toBe(delay > 0);
    await eventually(async () => expect(await say(['get hot'])).toBe('END\r\n'));
  }
});

it('fetches no more for a client that does not read than its socket takes', async () => {
  const gets = async () => Number(/cmd_get (\d+)/.exec(await say(['stats']))[1]);
  const resident = () =>
    Number(readFileSync(`/proc/${deployment.pids().gateway}/statm`, 'utf8').split(' ')[1]) * 4096;
  await say(['set huge 0 0 1000000', 'x'.repeat(1_000_000)]);
  const [before, memory] = [await gets(), resident()];
  const idlers = await Promise.all([dial(deployment.memcached), dial(deployment.memcached)]);
  idlers[0].pause().write('get huge\r\n'.repeat(100_000));
  idlers[1].pause().write(`get${' huge'.repeat(10_000)}\r\n`);
  await steady(gets);
  expect((await gets()) - before).toBeLessThan(1500);
  expect(resident() - memory).toBeLessThan(2 ** 27);
  for (const idler of idlers) idler.destroy();
});

it('never serves an expired value, though the switch holds it', async () => {
  await comesFromSwitch(async () => {
    await say(['set brief 0 2 1', 'x', 'get brief']);
    expect(await say(['get brief'])).toBe('VALUE brief 0 1\r\nx\r\nEND\r\n');
  });
  await eventually(async () => expect(await say(['get brief'])).toBe('END\r\n'));
  expect(await say(['get brief', 'add brief 0 0 1', 'y'])).toBe('END\r\nSTORED\r\n');
});

it('keeps the expiry that ma gives to a counter which gains a digit', async () => {
  const said = await say(['ms digits 1', '9', 'ma digits T550', 'mg digits t v']);
  expect(said).toMatch(/^HD\r\nHD\r\nVA 2 t5\d\d\r\n10\r\n$/);
});

it('serves the npm client `memcached` from the switch', async () => {
  const client = new Memcached(deployment.memcached);
  onTestFinished(() => client.end());
  const call = (method, ...args) => promisify(client[method]).call(client, ...args);
  await call('set', 'user', { name: 'Ada' }, 60);
  expect(await call('get', 'user')).toEqual({ name: 'Ada' });
  await comesFromSwitch(async () =>
    expect(await call('getMulti', ['user', 'nobody'])).toEqual({ user: { name: 'Ada' } }),
  );
});

itWith(
  'memccp',
  'memccat',
  'memcrm',
)('serves libmemcached’s tools from the switch', async () => {
  const tool = (name, operand) => run(name, [`--servers=${deployment.memcached}`, operand]);
  expect((await tool('memccp', fileWith('from a file', 'note'))).status).toBe(0);
  await comesFromSwitch(async () =>
    expect((await tool('memccat', 'note')).stdout.trim()).toBe('from a file'),
  );
  expect([(await tool('memcrm', 'note')).status, (await tool('memccat', 'note')).stdout]).toEqual([
    0,
    '',
  ]);
});
