import { expect, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { CacheClient } from '../../kv/index.js';
import { eventually } from './tools.js';

export async function deployed(options) {
  const deployment = await deploy({ target: 'embedded', logLevel: 'silent', ...options });
  const client = await CacheClient.connect(deployment.cache, { timeoutMs: 30_000 });
  onTestFinished(async () => {
    client.close();
    await deployment.stop();
  });
  const status = async () => (await fetch(`http://${deployment.http}/status`)).json();
  return { deployment, client, status };
}

/** The switch must come to serve what another program writes, twice over. */
export async function expectTracked(client, redis, key = 'tracked') {
  for (const value of [`${Math.random()}`, `${Math.random()}`]) {
    await redis.set(key, value);
    await eventually(async () =>
      expect(await client.get(key)).toMatchObject({
        value: Buffer.from(value),
        servedBy: 'switch',
      }),
    );
  }
}
