import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { expect, it, onTestFinished } from 'vitest';
import { BIN, p4squid, p4squidJson, run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { scratch } from '../support/files.js';
import { describeWith, eventually, itWith, startServer, TARGET_NEEDS } from '../support/tools.js';

function startDeploy(...flags) {
  const child = spawn(process.execPath, [BIN, 'deploy', '--port', '0', ...flags]);
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  return { child, exited, lines: createInterface(child.stdout) };
}

async function deployCommand(target) {
  const { child, exited, lines } = startDeploy('--target', target, '--json');
  const [line] = await once(lines, 'line');
  return { child, exited, ...JSON.parse(line) };
}

async function isRunning(pid) {
  return /^[^Z]/.test((await run('ps', ['-o', 'stat=', '-p', pid])).stdout);
}

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  describeWith(...needs)(target, () => {
    async function expectNothingLeft({ child, pids }) {
      for (const pid of Object.values(pids))
        await eventually(async () => expect(await isRunning(pid)).toBe(false));
      if (target === 'bmv2')
        expect((await run('ip', ['netns'])).stdout).not.toContain(`p4squid-${child.pid}-`);
    }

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
        servedBy: 'backend',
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
      await expectNothingLeft(running);
    });

    it('caches keys of every length, and tells apart those that start alike', async () => {
      const { client } = await deployed({ target });
      const keys = [16, 17, 18, 249, 250].flatMap((length) =>
        ['a', 'b'].map((end) => end.padStart(length, 'k')),
      );
      for (const round of [1, 2]) {
        for (const [at, key] of keys.entries()) await client.set(key, `${round}/${at}`);
        for (const servedBy of ['backend', 'switch']) {
          expect(await client.getMany(keys)).toEqual(
            keys.map((_, at) => ({ value: Buffer.from(`${round}/${at}`), flags: 0, servedBy })),
          );
        }
      }
    });

    it('cleans up after a killed run', async () => {
      const killed = await deployCommand(target);
      killed.child.kill('SIGKILL');
      await killed.exited;
      await deployCommand(target);
      await expectNothingLeft(killed);
    });

    itWith('redis-server')(
      'gives no wrong answer while each part is killed, and resumes',
      async () => {
        const redis = await startServer('redis-server');
        onTestFinished(() => redis.stop());
        const { deployment, client } = await deployed({ target, stores: [redis.url], size: 64 });
        const seen = { hits: 0, wrong: [] };
        let loading = true;
        const workers = Array.from({ length: 8 }, async (_, worker) => {
          for (let version = 0; loading; version++) {
            const key = `${worker}/${version % 20}`;
            await client.set(key, `${key}=${version}`);
            for (let read = 0; read < 3; read++) {
              const { value, servedBy } = await client.get(key);
              if (String(value) !== `${key}=${version}`) seen.wrong.push(`${key}: ${value}`);
              if (servedBy === 'switch') seen.hits++;
            }
          }
        });
        const status = async () => (await fetch(`http://${deployment.http}/status`)).json();
        for (const part of ['controller', 'backend', 'switch']) {
          const pid = deployment.pids()[part];
          process.kill(pid, 'SIGKILL');
          await eventually(() => expect(deployment.pids()[part] ?? pid).not.toBe(pid));
          const { hits } = seen;
          await eventually(() => expect(seen.hits).toBeGreaterThan(hits + 100));
          await eventually(async () => expect((await status()).state).toBe('primary'));
        }
        loading = false;
        await Promise.all(workers);
        expect(seen.wrong).toEqual([]);
      },
    );

    it('goes on admitting new keys with the controller dead', async () => {
      const { deployment, client } = await deployed({ target, stores: ['synthetic:'], size: 64 });
      async function admitted(prefix, count) {
        let hits = 0;
        for (let key = 0; key < count; key++) {
          for (let read = 0; read < 4; read++)
            hits += (await client.get(`${prefix}${key}`)).servedBy === 'switch';
        }
        return hits / (3 * count);
      }
      await admitted('before', 300);
      await deployment.controller.stop();
      await admitted('after', 500);
      expect(await admitted('much later', 200)).toBeGreaterThan(0.2);
    });
  });
}

it('suggests a command that works from the checkout', async () => {
  let suggestion = '';
  for await (const line of startDeploy().lines) {
    suggestion = /^Try: (.*);/.exec(line)?.[1] ?? '';
    if (suggestion) break;
  }
  const [program, ...words] = suggestion.split(' ');
  expect((await run(program, words)).stdout).toBe('stored\n');
});

it.each([
  [['--target', 'bmv2'], 1, /simple_switch_grpc is not on PATH; install/],
  [['--store', 'mongo://x'], 2, /unknown kind of store "mongo"/],
  [['--c', '0.9'], 2, /c is for the paper’s rule/],
  [['--size', '1m'], 2, /holds 4 to 262144 slots/],
])('says in one line why deploy %j cannot start', async (flags, status, message) => {
  const outcome = await p4squid(['deploy', '--port', 0, ...flags], { env: { PATH: scratch } });
  expect([outcome.status, outcome.stderr.split('\n')]).toEqual([
    status,
    [expect.stringMatching(message), ''],
  ]);
});
