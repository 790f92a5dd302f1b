import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { InputError, readTrace, traceStats } from '../../traces/index.js';
import { p4squid } from '../support/cli.js';
import { REAL_TRACES, ROOT } from '../support/files.js';
import { itWith } from '../support/tools.js';

const ODD = join(ROOT, 'test/fixtures/odd');
/** The files that stop, each with the flag that it names and the options that then read it. */
const SETTLED = {
  'four-integers.txt': ['--key-column', { keyColumns: ['2'] }],
  'vhost-query.jsonl': ['--key-column', { keyColumns: ['request_query', 'vhost', 'path'] }],
  'id-and-blocks.jsonl': ['--key-column', { keyColumns: ['hash_ids'] }],
  'hash-key.csv': ['--no-comments', { comments: false }],
};

describe('files in ordinary shapes', () => {
  const rows = JSON.parse(readFileSync(join(ODD, 'expected.json'), 'utf8'));
  for (const { file, format, flags = [], refuse, mayRefuse, ...counts } of rows) {
    const isOthers = file.startsWith('..');
    const path = join(isOthers ? join(REAL_TRACES, 'odd') : ODD, file);
    (isOthers ? itWith('real traces') : it)(file, async () => {
      if (refuse) return expect(traceStats(path)).rejects.toBeInstanceOf(InputError);
      const [flag, options] = (mayRefuse && SETTLED[file]) || [];
      if (flag) await expect(traceStats(path)).rejects.toThrow(flag);
      const keyColumns = flags[0] === '--key-column' ? [flags[1]] : undefined;
      expect(await traceStats(path, { format, keyColumns, ...options })).toMatchObject(counts);
    });
  }
});

itWith('real traces')('counts the gets and puts of Meta’s block trace', async () => {
  const stats = await traceStats(join(REAL_TRACES, 'kv/block_traces_1.csv'));
  expect(stats).toMatchObject({ requests: 623, writes: 400 });
});

itWith('real traces')('reads vscsi as its CSV twin, whatever the flags', async () => {
  const requestsOf = async (kind, options) => {
    const path = join(REAL_TRACES, `cloudphysics/cloudPhysicsIO.${kind}.zst`);
    const lines = [];
    for await (const { key, write, weight } of readTrace(path, options))
      lines.push(`${key} ${write} ${weight}`);
    return lines;
  };
  for (const [options, requests, writes] of [
    [{}, 113_872, 0],
    [{ opColumn: 'op' }, 113_872, 66_898],
    [{ blockSize: 512, limit: 20_000 }, 20_000, 0],
  ]) {
    const lines = await requestsOf('vscsi', options);
    expect(lines.join() === (await requestsOf('csv', options)).join()).toBe(true);
    const written = lines.filter((line) => line.includes('true'));
    expect([lines.length, written.length]).toEqual([requests, writes]);
  }
});

it.each([
  [['trace', 'stats']],
  [['top']],
  [['simulate', '--size', '4', '--policy', 'lru', '--jobs', '1']],
])('%j says in one line how it read the trace', async (command) => {
  const path = join(ODD, 'method.csv');
  const { stderr, stdout } = await p4squid([...command, path, path, '--json']);
  expect(JSON.parse(stdout)).toBeTypeOf('object');
  expect(stderr.split('\n').filter((line) => !line.startsWith('warning'))).toEqual([
    `reading ${path} as csv; key: "url"; operation: "method"; size: "bytes" in bytes`,
    '',
  ]);
});

it('traces/ has no import cycle, even of types', () => {
  const folder = join(ROOT, 'traces');
  const cleared = new Set();
  const visit = (file, trail) => {
    expect(trail).not.toContain(file);
    if (cleared.has(file)) return;
    for (const [, target] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\..*)\.js'/g))
      visit(join(dirname(file), `${target}.ts`), [...trail, file]);
    cleared.add(file);
  };
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.ts'));
  for (const name of files) visit(join(folder, name), []);
  expect(cleared.size).toBeGreaterThan(40);
});
