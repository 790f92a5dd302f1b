import { onTestFinished } from 'vitest';
import { serveDashboard } from '../../dist/web/server/server.js';

export async function served(options = {}) {
  const server = await serveDashboard({ listen: { host: '127.0.0.1', port: 0 }, ...options });
  onTestFinished(() => server.close());
  return { ...server, url: `http://127.0.0.1:${server.address.port}` };
}
