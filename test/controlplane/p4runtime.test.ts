import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startBareBmv2 } from '../rigs/conformance/bmv2-lab.js';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { EmbeddedSwitch } from '../../switches/embedded/embedded-switch.js';
import { certificate } from '../support/certificates.js';
import { ROOT, scratch } from '../support/files.js';
import { describeWith, eventually, itWith } from '../support/tools.js';

const pipeline = { ...(await pipelineIn()), cookie: 2n ** 64n - 2n };
const inScratch = (name) => join(scratch, name);

async function embedded(tls = undefined, port = 0) {
  const { server } = new EmbeddedSwitch(() => undefined);
  onTestFinished(() => server.close());
  const files =
    tls &&
    Object.fromEntries(Object.entries(tls).map(([part, path]) => [part, readFileSync(path)]));
  const bound = await server.listen({ host: '127.0.0.1', port }, files);
  return { address: `127.0.0.1:${bound.port}`, port: bound.port, server };
}

async function bmv2(tls = undefined) {
  const running = await startBareBmv2([
    ...(tls
      ? ['--grpc-server-ssl', '--grpc-server-cert', tls.cert, '--grpc-server-key', tls.key]
      : []),
    ...(tls?.ca ? ['--grpc-server-cacert', tls.ca, '--grpc-server-with-client-auth'] : []),
  ]);
  onTestFinished(() => running.stop());
  return { address: running.p4runtime };
}

function connect(options) {
  const client = new P4RuntimeClient(options);
  onTestFinished(() => client.close());
  return client;
}

async function programmed(options, program = pipeline) {
  const client = connect(options);
  await client.whenPrimary();
  await client.pushPipeline(program);
  return client;
}

/** Self-signed, so each is its own authority. */
const route = (value, port) => ({
  table: 'ip_routes',
  match: { destination: { value, prefixLength: 24 } },
  action: 'forward',
  params: { port },
});

for (const [name, start, needs] of [
  ['the embedded switch', embedded, []],
  ['BMv2', bmv2, ['simple_switch_grpc']],
]) {
  describeWith(...needs)(`with ${name}`, () => {
    it('pushes a pipeline only when the 64-bit cookie differs', async () => {
      const client = connect(await start());
      await client.whenPrimary();
      expect([
        await client.ensurePipeline(pipeline),
        await client.ensurePipeline(pipeline),
      ]).toEqual([true, false]);
      expect(await client.ensurePipeline({ ...pipeline, cookie: pipeline.cookie + 1n })).toBe(true);
    });

    it('writes, syncs and reads by name', async () => {
      const client = await programmed(await start());
      const many = Array.from({ length: 250 }, (_, at) => route(256 * at, 1));
      await client.sync({ table: 'ip_routes' }, many);
      await client.sync({ table: 'ip_routes' }, [route(0, 0), route(2 ** 31, 300)]);
      expect(await client.read({ table: 'ip_routes' })).toEqual(
        expect.arrayContaining(
          [route(0n, 0n), route(2n ** 31n, 300n)].map((entry) => expect.objectContaining(entry)),
        ),
      );
      expect(await client.read({ table: 'ip_routes' })).toHaveLength(2);
      expect(await client.readCounter('events', 0)).toEqual([{ index: 0, packets: 0n, bytes: 0n }]);
      await expect(client.write([{ type: 'INSERT', entity: route(0, 512) }])).rejects.toThrow(
        '9 bits of port',
      );
      await expect(client.read({ table: 'nope' })).rejects.toThrow('no table "nope"');
    });

    it('says which update failed, and why', async () => {
      const client = await programmed(await start());
      await client.write([{ type: 'INSERT', entity: route(256, 1) }]);
      const updates = [route(0, 1), route(256, 1)].map((entity) => ({ type: 'INSERT', entity }));
      await expect(
        client.write([...updates, { type: 'DELETE', entity: route(512, 1) }]),
      ).rejects.toMatchObject({
        failures: [
          { index: 1, code: 'ALREADY_EXISTS' },
          { index: 2, code: 'NOT_FOUND' },
        ],
      });
    });

    it('lets a backup write only after the primary has gone', async () => {
      const { address } = await start();
      const primary = await programmed({ address, electionId: 2n ** 64n + 5n });
      const backup = connect({ address, electionId: 3n });
      backup.useP4Info(pipeline.p4info);
      await once(backup, 'backup');
      const write = () => backup.write([{ type: 'INSERT', entity: route(0, 1) }]);
      await expect(write()).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
      expect(() => backup.sendPacket(Buffer.alloc(60))).toThrow('only the primary');
      primary.close();
      await backup.whenPrimary();
      await write();
    });

    itWith('openssl')(
      'speaks TLS and mutual TLS, and is turned away without a certificate',
      async () => {
        const [theirs, ours] = ['switch', 'controller'].map((name) =>
          certificate(name, `DNS:${name}`),
        );
        const trust = { ca: readFileSync(theirs.cert), serverName: 'switch' };
        await programmed({ ...(await start(theirs)), tls: trust });
        const strict = await start({ ...theirs, ca: ours.cert });
        await programmed({
          ...strict,
          tls: { ...trust, cert: readFileSync(ours.cert), key: readFileSync(ours.key) },
        });
        const [problem] = await once(connect({ ...strict, tls: trust, electionId: 9n }), 'problem');
        expect(problem.code).toBe('UNAVAILABLE');
      },
    );
  });
}

it('reconnects to a switch that comes back', async () => {
  const { address, port, server } = await embedded();
  const client = await programmed({ address });
  server.close();
  await eventually(() => expect(client.standing).toBe('disconnected'));
  await embedded(undefined, port);
  await client.whenPrimary();
  expect(await client.readCookie()).toBeUndefined();
});

it('gives up on a silent switch at the deadline', async () => {
  const silent = createServer((socket) => socket.resume().on('error', () => undefined)).listen(
    0,
    '127.0.0.1',
  );
  await once(silent, 'listening');
  onTestFinished(() => silent.close());
  const client = connect({ address: `127.0.0.1:${silent.address().port}`, deadlineMs: 100 });
  await expect(client.readCookie()).rejects.toMatchObject({ code: 'DEADLINE_EXCEEDED' });
});

it('keeps the groups of a pipeline that a refused push did not replace', async () => {
  const client = await programmed(await embedded());
  const groups = [{ multicastGroup: 1, ports: [2] }];
  await client.sync('multicastGroups', groups);
  await expect(
    client.pushPipeline({ ...pipeline, deviceConfig: Buffer.from('?') }),
  ).rejects.toThrow('not JSON');
  expect(await client.read('multicastGroups')).toEqual(groups);
});

it.each([
  [
    '{"name":"group","bitwidth":16}',
    '{"name":"group","bitwidth":8}',
    /disagree on the table floods/,
  ],
  ['"match_type":"lpm"', '"match_type":"ternary"', /disagree on the table ip_routes/],
  [
    '"name":"events","id":0,"size":',
    '"name":"events","id":0,"size":1',
    /disagree on the counter events/,
  ],
])('refuses a program that its P4Info does not describe: %s', async (from, to, message) => {
  const deviceConfig = Buffer.from(String(pipeline.deviceConfig).replaceAll(from, to));
  await expect(programmed(await embedded(), { ...pipeline, deviceConfig })).rejects.toThrow(
    message,
  );
});

it('says why it dropped a packet-out, and keeps the stream', async () => {
  const client = connect(await embedded());
  client.useP4Info(pipeline.p4info);
  await client.whenPrimary();
  client.sendPacket(Buffer.alloc(60));
  const [{ code }] = await once(client, 'problem');
  expect([code, client.standing]).toEqual(['FAILED_PRECONDITION', 'primary']);
});

it('passes P4Info on whole, with fields that it does not know', async () => {
  const running = await embedded();
  const p4info = Buffer.concat([pipeline.p4info, Buffer.from('f83e2a', 'hex')]);
  await programmed(running, { ...pipeline, p4info });
  expect(running.server.device.config.p4info).toEqual(p4info);
});

itWith('p4c-bm2-ss', 'simple_switch_grpc')(
  'carries packet metadata and range matches for another program',
  async () => {
    const [json, info] = [inScratch('echo.json'), inScratch('echo.bin')];
    execFileSync('p4c-bm2-ss', [
      join(ROOT, 'test/fixtures/echo.p4'),
      '-o',
      json,
      '--p4runtime-files',
      info,
    ]);
    const client = await programmed(await bmv2(), {
      p4info: readFileSync(info),
      deviceConfig: readFileSync(json),
      cookie: 1n,
    });
    const tag = 2n ** 60n;
    const match = { tag: { low: tag, high: tag + 9n }, port: 255 };
    await client.sync({ table: 'marks' }, [
      { table: 'marks', match, priority: 1, action: 'set_mark', params: { mark: 7 } },
    ]);
    client.sendPacket(Buffer.from('hello'), { tag });
    expect(await once(client, 'packet')).toEqual([
      { payload: Buffer.from('hello'), metadata: { tag: tag + 1n, mark: 7n } },
    ]);
  },
);
