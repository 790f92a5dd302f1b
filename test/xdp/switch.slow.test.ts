import { createSocket } from 'node:dgram';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { pipelineIn } from '../../bench/lab.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/client.js';
import { ip } from '../../deploy/namespaces.js';
import { BUNDLED_WIDE_BUILD } from '../../p4/program.js';
import { encodeMessage, Op } from '../../p4/wire.js';
import { findClang } from '../../softswitch/xdp/object.js';
import { BIN, run } from '../support/cli.js';
import { fileWith, scratch } from '../support/files.js';
import { describeWith, eventually, itWith, TARGET_NEEDS } from '../support/tools.js';
import {
  backendsOwnMachine,
  expectTcpToPass,
  machineInBetween,
  startCache,
  startController,
  startLoader,
} from './layouts.js';

const linksOf = ({ box }) => ip(`-n ${box} -details link`);

async function expectRefusal(net, flags, status, message) {
  const { exited, stderr } = await startLoader(net, ...flags);
  expect([(await exited)[0], stderr.split('\n')]).toEqual([
    status,
    [expect.stringMatching(message), ''],
  ]);
}

describeWith(...TARGET_NEEDS.xdp)('p4squid switch --interfaces', () => {
  it('passes other traffic, outlives its loader, and is taken over warm', async () => {
    const net = await machineInBetween();
    const before = await linksOf(net);
    const first = await startLoader(net);
    const { client, read, cache } = await startCache(net);
    await cache('kept', 'warm');
    await cache('changed', 'old');
    await expectRefusal(net, [], 1, /another p4squid switch is running on front/);

    await first.stop('SIGKILL');
    for (const host of [net.backend, `${net.ipv6}:2`]) await expectTcpToPass(net, host);
    await client.set('changed', 'new');
    expect([await read('changed'), await read('changed')]).toEqual(['backend new', 'switch new']);

    let isTakingOver = true;
    const answers = new Set();
    const reading = (async () => {
      while (isTakingOver) answers.add(await read('kept'));
    })();
    const second = await startLoader(net);
    // A controller that found no pipeline of its own would push one, and empty the cache.
    await startController(net, { ...net.config, electionId: 2 });
    isTakingOver = false;
    await reading;
    expect([...answers, await read('kept')]).toEqual(['switch warm', 'switch warm']);

    expect([await second.stop('SIGINT'), first.stderr, second.stderr]).toEqual([0, '', '']);
    expect(await linksOf(net)).toBe(before);
  });

  it('shares a machine with Linux’s routing, and gives way to another build', async () => {
    const net = await backendsOwnMachine();
    const first = await startLoader(net);
    await expect(startController(net, { ports: [1, 2] })).rejects.toThrow(
      /front has an address.*pipeline: keep/,
    );
    const { client, read, cache } = await startCache(net);
    await cache('key', 'old');
    await expectTcpToPass(net, net.backend);

    await first.stop('SIGKILL');
    const second = await startLoader(net, '--value-bytes', '1024');
    expect(await read('key')).toBe('backend old');
    await cache('key', 'v'.repeat(1024));
    await second.stop('SIGINT');
    expect(await linksOf(net)).not.toContain('xdp');
    await client.set('key', 'new');
    expect([await read('key'), await read('key')]).toEqual(['backend new', 'backend new']);
  });

  itWith('clang')('never replaces someone else’s program', async () => {
    const net = await machineInBetween();
    const source = '__attribute__((section("xdp"))) int theirs(void *frame) { return 2; }';
    const object = join(scratch, 'theirs.o');
    await run(findClang(), ['-target', 'bpf', '-O2', '-c', fileWith(source, 't.c'), '-o', object]);
    await ip(`-n ${net.box} link set back xdpdrv object ${object} section xdp`);
    const before = await linksOf(net);
    await expectRefusal(net, [], 1, /back already has an XDP program, theirs/);
    expect(await linksOf(net)).toBe(before);
  });

  it('names each setting that would make it fail in silence', async () => {
    const net = await machineInBetween();
    const offload = (setting) => ip(`netns exec ${net.server} ethtool -K eth0 tx ${setting}`);
    await expectRefusal(net, ['--interfaces', 'front,eth9'], 2, /there is no interface "eth9"/);
    await expectRefusal(net, ['--mode', 'native'], 2, /back has a peer with GRO off.*gro on/);
    await offload('on');
    await expectRefusal(net, [], 2, new RegExp(`exec ${net.server} ethtool -K eth0 tx off$`));
    await offload('off');
    await ip(`-n ${net.box} link set back mtu 1400`);
    await expectRefusal(net, [], 2, /back has an MTU of 1400/);
    await ip(`-n ${net.box} link set back mtu 9000`);
    const loader = await startLoader(net);
    await expect(startController(net)).rejects.toThrow(/1500 and back of 9000/);

    // This end is in a namespace with no name, so only its frames can give it away.
    await run('ethtool', ['-K', net.near, 'tx', 'on']);
    await ip(`neighbour replace ${net.backend} lladdr 02:00:00:00:00:02 dev ${net.near}`);
    const socket = createSocket('udp4');
    onTestFinished(() => socket.close());
    socket.send(encodeMessage({ op: Op.Get, key: Buffer.from('k') }), 7300, net.backend);
    await eventually(() => expect(loader.stderr).toMatch(/bad checksums arrive on front.*tx off/));

    await ip(`-n ${net.box} link delete back`);
    expect([(await loader.exited)[0], loader.stderr]).toEqual([
      1,
      expect.stringMatching(/back has gone/),
    ]);
    expect(await linksOf(net)).not.toContain('xdp');
  });

  it('runs no program but the one that it was started with', async () => {
    const net = await machineInBetween();
    await startLoader(net);
    const client = new P4RuntimeClient({ address: net.p4runtime });
    onTestFinished(() => client.close());
    await client.whenPrimary();
    await expect(client.pushPipeline(await pipelineIn(BUNDLED_WIDE_BUILD))).rejects.toThrow(
      /runs another build/,
    );
  });

  itWith('setpriv')('names the capability that it lacks', async () => {
    const words = [
      '--bounding-set',
      '-perfmon',
      process.execPath,
      BIN,
      'switch',
      '--interfaces',
      'none',
    ];
    expect(await run('setpriv', words)).toMatchObject({
      status: 1,
      stderr: 'p4squid: XDP needs CAP_PERFMON; run this as root\n',
    });
  });
});
