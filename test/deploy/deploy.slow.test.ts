import { expect, it, onTestFinished } from 'vitest';
import { run } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { describeWith, eventually, itWith, startServer, TARGET_NEEDS } from '../support/tools.js';
import { deployCommand, describeDeployment, expectNothingLeft, startDeploy } from './lifecycle.js';

describeDeployment('xdp');
describeDeployment('bmv2');

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  describeWith(...needs)(`${target}, with parts killed`, () => {
    it('cleans up after a killed run', async () => {
      const killed = await deployCommand(target);
      killed.child.kill('SIGKILL');
      await killed.exited;
      await deployCommand(target);
      await expectNothingLeft(target, killed);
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
