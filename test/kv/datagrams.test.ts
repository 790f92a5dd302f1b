import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { loadBatchCalls } from '../../common/datagrams/batch-calls.js';
import { DatagramSocket } from '../../common/datagrams/socket.js';
import { bindUdp } from '../../common/udp.js';
import { BundleKind, bundleOf, Bundler } from '../../p4/bundle.js';
import { backendOn } from '../support/backends.js';
import { run } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { eventually } from '../support/tools.js';

const calls = await loadBatchCalls();
const WAYS = process.platform === 'linux' ? ['in batches', 'one at a time'] : ['one at a time'];

async function socketOn(way) {
  const [heard, errors] = [[], []];
  const bound = await bindUdp({ host: '127.0.0.1', port: 0 });
  const socket = new DatagramSocket(bound, way === 'in batches' ? calls : undefined, (error) =>
    errors.push(error.code),
  );
  socket.receive = (datagram, { port }) => heard.push(`${port} ${datagram.toString('hex')}`);
  onTestFinished(() => socket.close());
  return { socket, bound, heard, errors };
}

it.runIf(process.platform === 'linux')('Linux has the calls for batches', async () => {
  const { bound } = await socketOn('in batches');
  expect(calls).toBeDefined();
  // Node itself would wake us for each.
  let wakings = 0;
  bound.on('message', () => wakings++);
  const { socket, heard } = await socketOn('in batches');
  for (const at of range(50))
    socket.send(Buffer.of(at), socket.peerAt({ ...bound.address(), host: '127.0.0.1' }));
  socket.send(Buffer.of(1), socket.peerAt(socket.address));
  await eventually(() => expect([heard.length, wakings]).toEqual([1, 1]));
});

describe.each(WAYS)('datagrams that are sent %s', (way) => {
  it.each(WAYS)('reach their own peers whole and in order, when read %s', async (otherWay) => {
    const { socket } = await socketOn(way);
    const peers = [await socketOn(otherWay), await socketOn(otherWay)];
    const sent = peers.map(() => []);
    // Runs of one size, which the kernel splits, some longer than it allows.
    const runs = [
      [40, 130],
      [0, 2],
      [41, 1],
      [1472, 50],
      [9216, 3],
      [40, 1],
    ];
    for (const [at, [bytes, count]] of [...runs, ...runs.toReversed()].entries()) {
      const peer = at % 3 === 0 ? 0 : 1;
      for (const number of range(count)) {
        const datagram = Buffer.alloc(bytes, number);
        socket.send(datagram, socket.peerAt(peers[peer].socket.address));
        sent[peer].push(`${socket.address.port} ${datagram.toString('hex')}`);
      }
      await eventually(() => expect(peers[peer].heard.length).toBe(sent[peer].length));
    }
    expect(peers.map(({ heard }) => heard)).toEqual(sent);
  });

  it('go on past one that the system refuses, which is reported', async () => {
    const { socket, heard, errors } = await socketOn(way);
    for (const bytes of [1, 70_000, 2])
      socket.send(Buffer.alloc(bytes), socket.peerAt(socket.address));
    await eventually(() => expect([heard.length, errors]).toEqual([2, ['EMSGSIZE']]));
  });
});

it('the library works where koffi is not installed', async () => {
  const folder = join(scratch, 'bare');
  cpSync(join(ROOT, 'dist'), folder, { recursive: true });
  cpSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  const inDist = (file) => JSON.stringify(join(folder, file));
  const program = `
    const { CacheClient } = await import(${inDist('kv/index.js')});
    const { loadBatchCalls } = await import(${inDist('common/datagrams/batch-calls.js')});
    const client = await CacheClient.connect(process.argv[2]);
    await client.set('k', 'v');
    console.log(String((await client.get('k')).value), await loadBatchCalls());`;
  const { port } = await backendOn('memory:');
  const { stdout } = await run(process.execPath, [fileWith(program, 'program.mjs'), String(port)]);
  expect(stdout).toBe('v undefined\n');
});

it('no bundle is longer than macOS will send', async () => {
  const lengths = [];
  const kind = BundleKind.Client;
  const transmit = ({ length }) => lengths.push(length);
  const bundler = new Bundler({ kind, asks: true, host: '127.0.0.1', transmit, deliver: transmit });
  bundler.receive(bundleOf([], kind));
  for (const at of range(40)) bundler.send(Buffer.alloc(1400, at));
  await new Promise(setImmediate);
  expect(Math.max(...lengths)).toSatisfy((bytes) => bytes > 1400 && bytes <= 9216);
});
