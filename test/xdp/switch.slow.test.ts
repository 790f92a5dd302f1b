import { createSocket } from 'node:dgram';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { findTool } from '../../common/tools.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/client.js';
import { bindInNamespace, ip } from '../../deploy/namespaces.js';
import { BUNDLED_WIDE_BUILD } from '../../p4/program.js';
import { findClang } from '../../switches/xdp/object.js';
import { BIN, run } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { describeWith, eventually, itWith, TARGET_NEEDS } from '../support/tools.js';
import {
  backendsOwnMachine,
  expectRefusal,
  expectTcpToPass,
  linksOf,
  machineInBetween,
  machineThatBridges,
  readinessOf,
  startCache,
  startController,
  startLoader,
} from './layouts.js';

/** Sends numbered datagrams across the switch. Stopping it resolves once every one has arrived. */
async function streamAcross({ server, backend }) {
  const [near, far] = [
    createSocket('udp4'),
    await bindInNamespace(server, { host: backend, port: 0 }),
  ];
  let [sent, arrived] = [0, 0];
  far.on('message', () => arrived++);
  const timer = setInterval(() => near.send(String(sent++), far.address().port, backend), 2);
  onTestFinished(() => [near, far].forEach((socket) => socket.close()));
  onTestFinished(() => clearInterval(timer));
  return async () => {
    clearInterval(timer);
    await eventually(() => expect(arrived).toBe(sent), 5000);
    return sent;
  };
}

/** A loader that has no clang, and so runs the object that came with 0.3's build. */
function startOldObject(net) {
  const [program, tools] = ['build-v3', 'no-clang'].map((name) => join(scratch, name));
  cpSync(join(ROOT, 'test/fixtures/build-v3'), program, { recursive: true });
  writeFileSync(
    join(program, 'squid.json'),
    gunzipSync(readFileSync(join(program, 'squid.json.gz'))),
  );
  mkdirSync(tools);
  for (const tool of ['ip', 'ethtool']) symlinkSync(findTool(tool), join(tools, tool));
  const command = ['env', `PATH=${tools}`, process.execPath, BIN];
  return startLoader({ ...net, command }, '--program', program);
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
    expect([await read('changed'), await read('changed')]).toEqual(['switch new', 'switch new']);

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

  it('interrupts nothing in a bridge, where the backend says that it has gone', async () => {
    const net = await machineThatBridges();
    const first = await startLoader(net);
    const { client, read, cache, backendHttp } = await startCache(net);
    await cache('key', 'old');
    expect(await readinessOf(backendHttp)).toEqual({ ready: true });
    const stopStream = await streamAcross(net);

    expect(await first.stop('SIGTERM')).toBe(0);
    await client.set('key', 'new');
    const gone = {
      ready: true,
      switch: expect.stringMatching(/does not answer, so nothing is cached/),
    };
    await eventually(async () => expect(await readinessOf(backendHttp)).toEqual(gone));
    await startLoader(net);
    expect(await read('key')).toBe('backend new');
    await cache('key', 'newer');
    await eventually(async () => expect(await readinessOf(backendHttp)).toEqual({ ready: true }));
    expect(await stopStream()).toBeGreaterThan(100);
  });

  itWith('Linux 6.8')('runs 0.3’s object, and replaces it with no stale value', async () => {
    const net = await machineThatBridges();
    const old = await startOldObject(net);
    const { client, read, cache } = await startCache(net);
    await cache('key', '0');
    expect(old.stderr).toMatch(/has the XDP object of version 0.3/);
    await old.stop('SIGKILL');

    const stopStream = await streamAcross(net);
    let isReplaced = false;
    const replacing = startLoader(net)
      .then(() => cache('other', 'v'))
      .finally(() => (isReplaced = true));
    for (let version = 1; !isReplaced; version++) {
      await client.set('key', String(version));
      for (let turn = 0; turn < 3; turn++)
        expect((await read('key')).split(' ')[1]).toBe(String(version));
    }
    await replacing;
    await stopStream();
  });

  itWith('setpriv')('needs three capabilities, and a fourth to take over', async () => {
    const rights = [
      'setpriv',
      '--bounding-set',
      '-all,+bpf,+net_admin,+perfmon',
      '--inh-caps',
      '-all',
    ];
    const net = { ...(await machineThatBridges()), command: [...rights, process.execPath, BIN] };
    const wide = ['--value-bytes', '1024'];
    const first = await startLoader(net, ...wide);
    const { cache } = await startCache(net);
    await cache('key', 'v'.repeat(1024));
    expect([await first.stop('SIGTERM'), first.stderr]).toEqual([0, '']);
    await (await startLoader(net, ...wide)).stop('SIGKILL');
    await expectRefusal(net, wide, 1, /front already has an XDP program.*needs CAP_SYS_ADMIN/);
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
