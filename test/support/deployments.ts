import { onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { CacheClient } from '../../kv/index.js';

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
