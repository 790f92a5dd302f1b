import { existsSync } from 'node:fs';
import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fileWith, scratch } from '../support/files.js';
import { served } from './served.js';

it('checks Host and Origin, serves no file, and limits uploads', async () => {
  const { url, address } = await served({ maxTraceBytes: 1024 });
  const statusOf = async (path, headers) =>
    (await once(get({ ...address, path, headers }), 'response'))[0].resume().statusCode;
  expect(await statusOf('/', { host: 'rebound.example' })).toBe(403);
  expect(await statusOf('/api/results', { origin: 'http://other.example' })).toBe(403);
  expect(await statusOf('/../package.json')).toBe(404);
  const upload = await fetch(`${url}/api/simulate?policies=lru`, {
    method: 'POST',
    body: '1\n'.repeat(600),
  });
  expect(upload.status).toBe(413);
});

it('never loads a policy from a file that a page names', async () => {
  const { url } = await served();
  const mark = join(scratch, 'was-run');
  const code = `import { writeFileSync } from 'node:fs'; writeFileSync(${JSON.stringify(mark)}, '');`;
  const path = fileWith(code, 'policy.mjs');
  for (const policies of [
    path,
    `lru, ${path}`,
    `squid:ways=2,a=${path}`,
    `file://${path}`,
    'a.js',
    'lru:a=b.js+c',
  ]) {
    const query = new URLSearchParams({ generator: 'zipf:requests=10', policies });
    const response = await fetch(`${url}/api/simulate?${query.toString()}`, { method: 'POST' });
    expect([response.status, await response.text()]).toEqual([
      400,
      expect.stringContaining('never loads'),
    ]);
  }
  expect(existsSync(mark)).toBe(false);
});
