import { describe, expect, it, onTestFinished } from 'vitest';
import { pipelineIn } from './rigs/conformance/lab.js';
import { InputError } from '../common/errors.js';
import { P4RuntimeClient } from '../controlplane/p4runtime/index.js';
import { CacheClient } from '../kv/index.js';
import { mergeResults, planCluster, readResults, simulate } from '../simulator/index.js';
import { EmbeddedSwitch } from '../switches/embedded/embedded-switch.js';
import { convertTrace, topKeys, traceStats } from '../traces/index.js';
import { deployed } from './support/deployments.js';
import { fileWith } from './support/files.js';
import { keysIn } from './support/traces.js';

const TRACE = 'loop:keys=3,requests=9';

async function expectRefused(calls) {
  for (const call of calls)
    await expect((async () => call())(), String(call)).rejects.toBeInstanceOf(InputError);
}

describe('a slip in plain JavaScript', () => {
  it('is refused by the traces’ functions', async () => {
    const output = fileWith('');
    await expectRefused([
      () => traceStats(undefined),
      () => traceStats([TRACE, 5]),
      () => traceStats(TRACE, 'csv'),
      () => traceStats(TRACE, { keyColumns: 'key' }),
      () => traceStats(TRACE, { keyColumn: ['key'] }),
      () => traceStats(TRACE, { header: 'false' }),
      () => traceStats(TRACE, { skipLines: -1 }),
      () => traceStats(TRACE, { limit: '5' }),
      () => traceStats(TRACE, { seed: NaN }),
      () => traceStats(TRACE, { key: 'src' }),
      () => topKeys(TRACE, { by: 'byte' }),
      () => topKeys(TRACE, 5),
      () => convertTrace(TRACE, output),
      () => convertTrace(TRACE, output, {}),
      () => convertTrace(TRACE, undefined, { to: 'csv' }),
    ]);
    expect(await keysIn('a,b\n', { keyColumns: [2] })).toEqual(['b']);
  });

  it('is refused by the simulator’s', async () => {
    await expectRefused([
      () => simulate(TRACE, { policies: 'lru' }),
      () => simulate(TRACE, { policies: [undefined] }),
      () => simulate(TRACE, { sizes: 64 }),
      () => simulate(TRACE, { size: [64] }),
      () => simulate(TRACE, { sizes: [64n] }),
      () => simulate(TRACE, { warmup: true }),
      () => simulate(TRACE, { jobs: '2' }),
      () => simulate(TRACE, { each: 'no' }),
      () => simulate(TRACE, { shard: '1/2' }),
      () => readResults(),
      () => mergeResults({ version: 1, results: [] }),
      () => mergeResults([[]]),
      () => planCluster(85),
      () => planCluster({ weights: ['1', '2'] }),
    ]);
  });

  it('is refused by the client, which then stores nothing', async () => {
    const { client } = await deployed({});
    await expectRefused([
      () => CacheClient.connect(7300),
      () => client.set('k', 5),
      () => client.set('k', undefined),
      () => client.set('k', { a: 1 }),
      () => client.set('k', Uint16Array.of(300)),
      () => client.set('k', 'v', 60),
      () => client.set('k', 'v', { ttl: 60 }),
      () => client.set('k', 'v', { flags: '1' }),
      () => client.set('\ud800', 'v'),
      () => client.incr('k', 1, 0),
      () => client.get(5),
      () => client.getMany('k'),
    ]);
    expect((await client.get('k')).value).toBeNull();
  });

  it('is refused by the P4Runtime client, which takes a number for a bigint', async () => {
    const { server } = new EmbeddedSwitch(() => undefined);
    const { port } = await server.listen({ host: '127.0.0.1', port: 0 });
    const client = new P4RuntimeClient({ address: `127.0.0.1:${port}`, electionId: 2 });
    onTestFinished(() => {
      client.close();
      server.close();
    });
    await client.whenPrimary();
    const pipeline = { ...(await pipelineIn()), cookie: 7 };
    expect(await client.ensurePipeline(pipeline)).toBe(true);
    expect(await client.ensurePipeline(pipeline)).toBe(false);
    const insert = (entity) => client.write([{ type: 'INSERT', entity }]);
    const route = (destination) =>
      insert({
        table: 'ip_routes',
        match: { destination },
        action: 'forward',
        params: { port: 1 },
      });
    await expectRefused([
      () => new P4RuntimeClient('127.0.0.1:1'),
      () => new P4RuntimeClient({}),
      () => client.ensurePipeline({ ...pipeline, cookie: undefined }),
      () => client.read('multicastGroup'),
      () => client.readCounter('events', -1),
      () => client.write([{ type: 'insert', entity: { multicastGroup: 1, ports: [1] } }]),
      () => insert({ multicastGroup: 1, ports: [2 ** 32 + 1] }),
      () => insert({ multicastGroup: 1.5, ports: [1] }),
      () => route('10.0.0.1'),
      () => route({ value: 0, prefixLength: 8.5 }),
    ]);
  });
});
