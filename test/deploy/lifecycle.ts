import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { expect, it, onTestFinished } from 'vitest';
import { BIN, p4squid, p4squidJson, run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { describeWith, eventually, TARGET_NEEDS } from '../support/tools.js';

export function startDeploy(...flags) {
  const child = spawn(process.execPath, [BIN, 'deploy', '--port', '0', ...flags]);
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  return { child, exited, lines: createInterface(child.stdout) };
}

export async function deployCommand(target) {
  const { child, exited, lines } = startDeploy('--target', target, '--json');
  const [line] = await once(lines, 'line');
  return { child, exited, ...JSON.parse(line) };
}

async function isRunning(pid) {
  return /^[^Z]/.test((await run('ps', ['-o', 'stat=', '-p', pid])).stdout);
}

export async function expectNothingLeft(target, { child, pids }) {
  for (const pid of Object.values(pids))
    await eventually(async () => expect(await isRunning(pid)).toBe(false));
  if (target !== 'embedded')
    expect((await run('ip', ['netns'])).stdout).not.toContain(`p4squid-${child.pid}-`);
}

/** What a deployment must do on any target. */
export function describeDeployment(target) {
  describeWith(...TARGET_NEEDS[target])(target, () => {
    it('answers the second read from the switch, and leaves nothing on exit', async () => {
      const running = await deployCommand(target);
      const at = ['--cache', running.cache];
      await p4squid(['set', ...at, '--', '007', '-é $x']);
      expect(await p4squidJson(['get', '007', ...at])).toEqual({
        value: '-é $x',
        servedBy: 'backend',
      });
      expect(await p4squidJson(['get', '007', ...at])).toEqual({
        value: '-é $x',
        servedBy: 'switch',
      });
      expect(await p4squidJson(['del', '007', ...at])).toEqual({ deleted: true });
      expect(await p4squidJson(['get', '007', ...at])).toEqual({
        value: null,
        servedBy: 'switch',
      });
      const large = randomBytes(2 ** 20);
      expect((await p4squid(['set', 'k', '--file', '-', ...at], { input: large })).status).toBe(0);
      expect(await p4squid(['set', 'k', '--file', '/dev/zero', ...at])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('limit of 1048576'),
      });
      const { stdout } = await p4squid(['get', 'k', '--raw', ...at], { encoding: 'buffer' });
      expect(stdout.equals(large)).toBe(true);
      running.child.kill('SIGINT');
      expect(await running.exited).toEqual([0, null]);
      await expectNothingLeft(target, running);
    });

    it('caches keys of every length, and tells apart those that start alike', async () => {
      const { client } = await deployed({ target });
      const keys = [16, 17, 18, 249, 250].flatMap((length) =>
        ['a', 'b'].map((end) => end.padStart(length, 'k')),
      );
      // The second round's writes refill.
      for (const [round, servers] of [['backend', 'switch'], ['switch']].entries()) {
        for (const [at, key] of keys.entries()) await client.set(key, `${round}/${at}`);
        for (const servedBy of servers) {
          expect(await client.getMany(keys)).toEqual(
            keys.map((_, at) => ({ value: Buffer.from(`${round}/${at}`), flags: 0, servedBy })),
          );
        }
      }
    });

    it('answers a repeated read of an absent key, and the first after it is written', async () => {
      const { client } = await deployed({ target });
      for (const servedBy of ['backend', 'switch'])
        expect(await client.get('k')).toEqual({ value: null, flags: 0, servedBy });
      await client.set('k', '41', { flags: 7 });
      await client.incr('k');
      const { cas, ...reading } = await client.gets('k');
      expect(reading).toEqual({ value: Buffer.from('42'), flags: 7, servedBy: 'switch' });
      expect(await client.cas('k', 'new', cas)).toBe('stored');
    });
  });
}
