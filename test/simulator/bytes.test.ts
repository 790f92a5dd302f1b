import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { resolveSize } from '../../simulator/amounts.js';
import { POLICIES } from '../../simulator/registry.js';
import { RunGroup } from '../../simulator/run-group.js';
import { formatBytes } from '../../simulator/units.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { run, table } from './tables.js';

it.each([
  ['64MiB', 2 ** 26, '64 MiB'],
  ['1.5 gib', 1.5 * 2 ** 30, '1.5 GiB'],
  ['2kB', 2000, '2 kB'],
  ['1001B', 1001, '1001 B'],
])('reads %s, and prints it', (text, size, printed) => {
  expect(resolveSize(text, 0)).toEqual({ size, inBytes: true });
  expect(formatBytes(size)).toBe(printed);
});

describe.each(Object.keys(POLICIES).filter((name) => POLICIES[name].takesBytes))('%s', (policy) => {
  const inBytes = (rows, more) => run(rows, { policies: [policy], sizes: ['100B'], ...more });

  it('lets an object larger than the cache pass, and weighs the hits', async () => {
    const rows = ['get a 100', 'get b 150', 'get b 150', 'get a 100'];
    expect(await inBytes(rows)).toMatchObject({ sizeUnit: 'bytes', hits: 1, byteHitRatio: 0.2 });
    expect((await inBytes(rows, { warmup: 2 })).byteHitRatio).toBe(0.4);
  });

  it('caches nothing for a size of 0, unless the key has had one', async () => {
    expect((await inBytes(['get a 0', 'get a 0', 'set a 9', 'get a 0', 'get a 9'])).hits).toBe(1);
  });

  it('makes room when a store grows an object, and drops one that outgrows the cache', async () => {
    const rows = [
      'set a 40',
      'set b 40',
      'set a 90',
      'get a 90',
      'get b 40',
      'set b 101',
      'get b 101',
    ];
    expect((await inBytes(rows, { onWrite: 'update' })).hits).toBe(1);
  });

  it('holds no more bytes than its size', () => {
    const hitBytes = (requests, timing) => {
      const group = new RunGroup([{ policy, size: 30, inBytes: true }], { timing, warmup: 0 });
      const weights = Uint32Array.from(requests, (key) => 1 + 2 * (key < 0 ? ~key : key));
      group.consume({ requests: Int32Array.from(requests), keyCount: 16, weights });
      const read = weights.reduce((sum, weight, at) => sum + (requests[at] < 0 ? 0 : weight), 0);
      return Math.round(group.finish()[0].byteHitRatio * read);
    };
    const traces = fc.array(fc.integer({ min: -4, max: 15 }), { maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(traces, (trace) => {
        const added = hitBytes([...trace, ...Array(16).keys()], 'ideal') - hitBytes(trace, 'ideal');
        expect(added).toBeLessThanOrEqual(30);
      }),
      { seed: 2024, numRuns: 30 },
    );
  });
});

it('keeps a reply’s size while it is delayed', async () => {
  const rows = ['get a 60', ...Array(300).fill('get b 60'), 'get a 60'];
  const hits = async (size) => (await run(rows, { sizes: [size], timing: 'paper' })).hits;
  expect([await hits('119B'), await hits('120B')]).toEqual([50, 51]);
});

it.each([
  [['get a 5'], { policies: ['squid'], sizes: ['1MiB'] }, 'squid cannot be sized in bytes'],
  [['get a'], { sizes: ['1MiB'] }, 'has no sizes'],
  [['get a 5'], { sizes: ['1PiB'] }, 'one of B, kB'],
  [['get a 5'], { sizes: ['0B'] }, 'must be from 1'],
])('refuses %j with %j', async (rows, options, cause) => {
  await expect(run(rows, options)).rejects.toThrow(cause);
});

it('tells bytes from slots through merge, in the table and in CSV', async () => {
  const trace = table(['get a 2000', 'get a 2000']);
  const args = ['simulate', trace, '--policy', 'lru', '--size', '1k,1KiB,100%', '--json'];
  const file = fileWith((await p4squid(args)).stdout);
  expect((await p4squid(['merge', file])).stdout).toMatch(
    /at slots +1,024 +1\nlru +50.00% +50.00%\n\nhit ratio at +1 KiB\nlru +0.00%\n\nbyte hit ratio at/,
  );
  expect((await p4squid(['merge', file, '--csv'])).stdout).toMatch(
    /,sizeUnit,byteHitRatio\n.*,slots,\n.*,bytes,0\n/,
  );
});
