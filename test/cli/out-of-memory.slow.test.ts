import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { explain } from '../../cli/explain.js';
import { BIN, p4squid, run } from '../support/cli.js';
import { fileWith, needing } from '../support/files.js';

const TINY = 'zipf:1,keys=10,requests=10';
const SIMULATE_ADVICE = /^p4squid: out of memory: .*--sample or --limit.*smaller sizes.*\n$/;
/** Under a limit, whether an array is refused first, or V8 itself, is down to chance. */
const ADVICE_UNDER_LIMIT =
  /^p4squid: out of memory(, it seems \(Node\.js ended with SIG\w+ under a ulimit on memory\))?: .*--sample or --limit.*smaller sizes.*\n$/;
const isLinux = process.platform === 'linux';

/** With room for Node and a worker to start. Untouched arrays count too, so no real memory is used. */
function limited(gigabytes, args, redirection = '') {
  const script = `ulimit -c 0 && ulimit -v ${gigabytes}000000 && MALLOC_ARENA_MAX=2 exec "$@" ${redirection}`;
  return ['-c', script, 'sh', process.execPath, BIN, ...args];
}

async function within(gigabytes, args, env = {}) {
  const { status, stdout, stderr } = await run('sh', limited(gigabytes, args), {
    env: { ...process.env, ...env },
  });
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
    expect(failed).toMatchObject({
      status: 1,
      complaint: expect.stringMatching(ADVICE_UNDER_LIMIT),
    });
  });

  it('names them too when the arrays fit, and leave V8 no room', async () => {
    const hoarder = `const hoard = [];
      for (let bytes = 2 ** 30; bytes >= 2 ** 24; )
        try { hoard.push(new ArrayBuffer(bytes)); } catch { bytes /= 4; }
      for (;;) hoard.push([hoard.length]);`;
    const policy = ['--policy', fileWith(hoarder, 'hoarder.mjs'), '--size', 1, '--jobs', 1];
    const failed = await within(2, ['simulate', TINY, ...policy]);
    expect(failed).toMatchObject({
      status: 1,
      complaint: expect.stringMatching(ADVICE_UNDER_LIMIT),
    });
    expect(failed.complaint).toMatch(/Node.js ended with SIG/);
  });

  it('keeps the status of bad input, and says it once', async () => {
    const args = ['simulate', TINY, '--policy', 'nonesuch'];
    const [failed, free] = await Promise.all([within(4, args), p4squid(args)]);
    expect(failed).toMatchObject({ status: 2, complaint: free.stderr });
  });

  it.each([
    ['-', ''],
    ['/dev/fd/5', '5<&0 </dev/null'],
  ])('reads a trace from %s', async (name, redirection) => {
    const keys = fileWith('1\n2\n1\n', 'keys.txt');
    const args = ['simulate', name, '--policy', 'lru', '--size', 2, '--json'];
    const { stdout } = await run('sh', limited(4, args, `<'${keys}' ${redirection}`));
    expect(JSON.parse(stdout).results).toMatchObject([{ requests: 3, hits: 1 }]);
  });

  it.each(['SIGTERM', 'SIGKILL'])('leaves nothing running after %s', async (signal) => {
    const endless = ['simulate', 'zipf:1,keys=10,requests=1e12', '--policy', 'lru', '--size', '2'];
    const child = spawn('sh', limited(4, endless), { detached: true });
    onTestFinished(() => run('kill', ['-KILL', '--', -child.pid]));
    await once(child.stderr, 'data');
    child.kill(signal);
    // Its pipes close only when every process that has them is gone.
    child.stdout.resume();
    expect(await once(child, 'close')).toEqual([null, signal]);
  });

  it('finds the top keys without WebAssembly, to the same result', async () => {
    const top = ['top', 'zipf:1,keys=5000,requests=20000', '--counters', 512, '--json'];
    const [tight, free] = await Promise.all([within(8, top), p4squid(top)]);
    expect(tight).toMatchObject({ status: 0, stdout: free.stdout });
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
    expect(`p4squid: ${explain(error, ['simulate'])}\n`).toMatch(SIMULATE_ADVICE);
  });

  it('says more than Node does of a thread that cannot start', () => {
    const refusal = Object.assign(new Error('EAGAIN'), { code: 'ERR_WORKER_INIT_FAILED' });
    expect(explain(refusal, ['simulate'])).toMatch(
      /thread could not start \(EAGAIN\).*fewer --jobs/,
    );
  });

  it('names no flag that the command lacks', () => {
    expect(explain(new RangeError('Array buffer allocation failed'), ['backend'])).not.toContain(
      '--',
    );
  });

  it('leaves other errors alone', () => {
    const message = 'a.csv:3: "out of memory" is not a size';
    expect(explain(new Error(message), ['simulate'])).toBe(message);
  });
});
