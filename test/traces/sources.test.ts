import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fetchFile } from '../../traces/fetch.js';
import { readTrace, traceStats } from '../../traces/index.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith, hasRealTraces, needing, REAL_TRACES, scratch } from '../support/files.js';

async function generated(spec, options = {}) {
  const keys = [];
  for await (const { key } of readTrace(spec, options)) keys.push(key);
  return keys;
}

describe('generators', () => {
  it('loop and scan', async () => {
    expect(await generated('loop:keys=2,requests=5')).toEqual(['0', '1', '0', '1', '0']);
    expect(await generated('scan:requests=3')).toEqual(['0', '1', '2']);
  });

  it('repeat with a seed, and differ between seeds', async () => {
    const spec = 'uniform:keys=1000,requests=50';
    expect(await generated(spec, { seed: 4 })).toEqual(await generated(`${spec},seed=4`));
    expect(await generated(spec, { seed: 4 })).not.toEqual(await generated(spec, { seed: 5 }));
  });

  it('draw Zipf’s frequencies', async () => {
    const counts = new Map();
    for (const key of await generated('zipf:1,keys=4,requests=100000')) {
      counts.set(key, (counts.get(key) ?? 0) + 1e-5);
    }
    const shares = [...counts.values()].sort((a, b) => b - a);
    expect(shares).toEqual([12, 6, 4, 3].map((part) => expect.closeTo(part / 25, 2)));
  });

  it('move the hot set each period', async () => {
    const keys = await generated('shift:10,keys=1000,requests=20,period=10');
    expect([new Set(keys.slice(0, 10)).size, new Set(keys).size]).toEqual([1, 2]);
  });
});

it('reads several files as one stream, with shared keys', async () => {
  const stats = await traceStats([fileWith('1\n2'), fileWith('key,op\n2,get\n3,set\n')]);
  expect(stats).toMatchObject({ requests: 3, writes: 1, distinctKeys: 3 });
});

describe('trace fetch', () => {
  async function serve(body) {
    const paths = [];
    const server = createServer((request, response) => {
      paths.push(request.url);
      response.end(body);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    return { mirror: `http://127.0.0.1:${server.address().port}/arc`, paths };
  }
  const body = '1 2 0 0\n';
  const trace = {
    file: 't.lis',
    bytes: 8,
    sha256: createHash('sha256').update(body).digest('hex'),
  };

  it('downloads once, and then uses its copy', async () => {
    const { mirror, paths } = await serve(body);
    const options = { mirror, folder: join(scratch, 'good') };
    await fetchFile(trace, options);
    expect(readFileSync(await fetchFile(trace, options), 'utf8')).toBe(body);
    expect(paths).toEqual(['/arc/t.lis']);
  });

  it('keeps nothing that fails the checksum', async () => {
    const { mirror } = await serve('tampered');
    const env = { ...process.env, XDG_CACHE_HOME: join(scratch, 'bad') };
    const { status, stderr } = await p4squid(['trace', 'fetch', 'oltp', '--mirror', mirror], {
      env,
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining('wrong checksum')]);
    expect(readdirSync(scratch)).not.toContain('bad');
  });

  it.runIf(hasRealTraces)(
    needing('real traces', hasRealTraces, 'accepts OLTP, and cites it'),
    async () => {
      const { mirror } = await serve(readFileSync(join(REAL_TRACES, 'arc/OLTP.lis.zst')));
      const env = { ...process.env, XDG_CACHE_HOME: scratch };
      expect(await p4squidJson(['trace', 'fetch', 'OLTP', '--mirror', mirror], { env })).toEqual({
        path: join(scratch, 'p4squid/traces/OLTP.lis.zst'),
        citation: expect.stringContaining('Megiddo'),
      });
    },
  );
});
