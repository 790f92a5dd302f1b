import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, it } from 'vitest';
import { explain } from '../../cli/explain.js';
import { BIN, p4squid, run } from '../support/cli.js';
import { fileWith, needing } from '../support/files.js';

const TINY = 'zipf:1,keys=10,requests=10';
const SIMULATE_ADVICE = /^p4squid: out of memory: .*--sample or --limit.*smaller sizes.*\n$/;
const isLinux = process.platform === 'linux';

/** With room for Node and a worker to start. Untouched arrays count too, so no real memory is used. */
async function within(gigabytes, args, env = {}) {
  const { status, stdout, stderr } = await run(
    'sh',
    ['-c', `ulimit -v ${gigabytes}000000 && exec "$@"`, 'sh', process.execPath, BIN, ...args],
    { env: { ...process.env, MALLOC_ARENA_MAX: '2', ...env } },
  );
  return { status, stdout, complaint: stderr.slice(stderr.indexOf('p4squid: ')) };
}

describe.runIf(isLinux)(needing('Linux', isLinux, 'under a limit on memory'), () => {
  it.each([
    ['this thread’s', '64m', 1],
    // The worker gets the first three runs and then every other one, so nearly all the large ones.
    ['a worker’s', '1,64m', 2],
  ])('names the ways out when %s arrays do not fit', async (_, size, jobs) => {
    const sweep = ['--policy', 'squid', '--size', Array(12).fill(size).join(), '--jobs', jobs];
    const failed = await within(4, ['simulate', TINY, ...sweep]);
    expect(failed).toMatchObject({ status: 1, complaint: expect.stringMatching(SIMULATE_ADVICE) });
  });

  it('finds the top keys without WebAssembly, to the same result', async () => {
    const top = ['top', 'zipf:1,keys=5000,requests=20000', '--counters', 512, '--json'];
    const [limited, free] = await Promise.all([within(8, top), p4squid(top)]);
    expect(limited).toMatchObject({ status: 0, stdout: free.stdout });
  });

  it('names a setting that lets a WebAssembly decompressor start', async () => {
    // "1\n", as one raw block.
    const top = ['top', fileWith(Buffer.from('28b52ffd2002110000310a', 'hex'), 'keys.zst')];
    const { complaint } = await within(4, top);
    const [, NODE_OPTIONS] = /out of memory: .*NODE_OPTIONS=(\S+)\n$/.exec(complaint);
    expect((await within(4, top, { NODE_OPTIONS })).status).toBe(0);
  });
});

describe('explain', () => {
  it('knows a worker’s heap limit', async () => {
    const worker = new Worker('for (const all = []; ; ) all.push([all.length]);', {
      eval: true,
      resourceLimits: { maxOldGenerationSizeMb: 8 },
    });
    const [error] = await once(worker, 'error');
    expect(`p4squid: ${explain(error, 'simulate')}\n`).toMatch(SIMULATE_ADVICE);
  });

  it('names no flag that the command lacks', () => {
    expect(explain(new RangeError('Array buffer allocation failed'), 'backend')).not.toContain(
      '--',
    );
  });

  it('leaves other errors alone', () => {
    const message = 'a.csv:3: "out of memory" is not a size';
    expect(explain(new Error(message), 'simulate')).toBe(message);
  });
});
