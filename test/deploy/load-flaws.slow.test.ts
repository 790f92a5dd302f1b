import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { p4squid, p4squidJson } from '../support/cli.js';

/** Resolves to `load`'s flags for a server of one key, which takes one request at a time. */
async function serving({ get, set }) {
  const server = createServer((socket) =>
    socket
      .setEncoding('latin1')
      .on('error', () => undefined)
      .on('data', async (request) => {
        const [line] = request.split('\r\n');
        const [verb, key] = line.split(' ');
        let reply = 'ERROR';
        if (verb === 'set') reply = set(request.slice(line.length + 2, -2));
        if (verb === 'get') {
          const value = await get();
          reply = value ? `VALUE ${key} 0 ${value.length}\r\n${value}\r\nEND` : 'SERVER_ERROR busy';
        }
        socket.write(`${reply}\r\n`, 'latin1');
      }),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return ['--memcached', `127.0.0.1:${server.address().port}`, '--connections', '1'];
}

function oneValue() {
  const store = { get: () => store.value, set: (value) => ((store.value = value), 'STORED') };
  return store;
}

async function reportOn(trace, flags) {
  return JSON.parse((await p4squid(['load', trace, ...flags, '--json'])).stdout);
}

it('leaves refused requests out of its latency', async () => {
  const store = oneValue();
  let reads = 0;
  const get = () =>
    ++reads % 4 === 0 && new Promise((resolve) => setTimeout(resolve, 50, store.value));
  const report = await reportOn('loop:keys=1,requests=40', await serving({ ...store, get }));
  expect(report.errors).toBe(30);
  expect(report.latencyMs.p50).toBeGreaterThan(45);
});

it('still notices a stale value after a write of its key has failed', async () => {
  let [kept, writes] = [undefined, 0];
  // It refuses the second write, and loses all after the third.
  const set = (value) => {
    if (++writes === 2) return 'SERVER_ERROR busy';
    if (writes <= 3) kept = value;
    return 'STORED';
  };
  const flags = await serving({ get: () => kept, set });
  const report = await reportOn('zipf:keys=1,requests=100,writes=0.3', flags);
  expect(report.errors).toBe(1);
  expect(report.wrongValues).toBeGreaterThan(40);
});

it('ends when its time is up, though the next request is not due for minutes', async () => {
  const flags = [...(await serving(oneValue())), '--rate', '0.01', '--seconds', '1'];
  const start = performance.now();
  expect(await p4squidJson(['load', 'loop:keys=1', ...flags, '--seed', '4'])).toMatchObject({
    requests: 0,
  });
  expect(performance.now() - start).toBeLessThan(60_000);
});
