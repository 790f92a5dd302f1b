import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, it } from 'vitest';
import { explain } from '../../cli/explain.js';
import { BIN, run } from '../support/cli.js';
import { needing } from '../support/files.js';

const TINY = 'zipf:1,keys=10,requests=10';
const SIMULATE_ADVICE = /^p4squid: out of memory: .*--sample or --limit.*smaller sizes.*\n$/;
const isLinux = process.platform === 'linux';

/** With room for Node and a worker to start. Untouched arrays count too, so no real memory is used. */
async function within4GB(args, env = {}) {
  const { status, stderr } = await run(
    'sh',
    ['-c', 'ulimit -v 4000000 && exec "$@"', 'sh', process.execPath, BIN, ...args],
    { env: { ...process.env, MALLOC_ARENA_MAX: '2', ...env } },
  );
  return { status, complaint: stderr.slice(stderr.indexOf('p4squid: ')) };
}

describe.runIf(isLinux)(needing('Linux', isLinux, 'under a limit on memory'), () => {
  it.each([
    ['this thread’s', '64m', 1],
    // The worker gets the first three runs and then every other one, so nearly all the large ones.
    ['a worker’s', '1,64m', 2],
  ])('names the ways out when %s arrays do not fit', async (_, size, jobs) => {
    const sweep = ['--policy', 'squid', '--size', Array(12).fill(size).join(), '--jobs', jobs];
    const failed = await within4GB(['simulate', TINY, ...sweep]);
    expect(failed).toEqual({ status: 1, complaint: expect.stringMatching(SIMULATE_ADVICE) });
  });

  it('names a setting that lets WebAssembly start', async () => {
    const { complaint } = await within4GB(['top', TINY]);
    const [, NODE_OPTIONS] = /out of memory: .*NODE_OPTIONS=(\S+)\n$/.exec(complaint);
    expect((await within4GB(['top', TINY], { NODE_OPTIONS })).status).toBe(0);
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
