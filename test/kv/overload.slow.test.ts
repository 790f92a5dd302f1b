import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { median, range } from '../../common/arrays.js';
import { redisAt, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse, dial } from '../support/memcached.js';
import { eventually, itWith } from '../support/tools.js';

/** So slow that the store is the limit even on a busy machine. */
const CAPACITY = 400;
const MEGABYTE = 1_000_000;

async function connections(address, count) {
  const sockets = [];
  while (sockets.length < count) sockets.push(await dial(address));
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  return sockets;
}

/** Sends gets whether or not earlier ones were answered, and notes how each ends. */
function openLoop(sockets) {
  const requests = [];
  const waiting = sockets.map((socket) => {
    const line = [];
    socket.on('data', (text) => {
      for (const [ending] of text.matchAll(/END\r\n|SERVER_ERROR .*/g))
        Object.assign(line.shift(), { ending, endedAt: performance.now() });
    });
    return line;
  });
  return async (rate, seconds, keyOf = (number) => `cold:${number}`) => {
    const [first, start] = [requests.length, performance.now()];
    for (let due = 0; due < rate * seconds; await sleep(5)) {
      due = Math.min(seconds, (performance.now() - start) / 1000) * rate;
      while (requests.length - first < due) {
        const at = requests.length % sockets.length;
        sockets[at].write(`get ${keyOf(requests.length)}\r\n`);
        waiting[at].push((requests[requests.length] = { sentAt: performance.now() }));
      }
    }
    return requests.slice(first);
  };
}

const isServed = ({ ending }) => ending === 'END\r\n';
const waitOf = ({ sentAt, endedAt }) => endedAt - sentAt;

it('serves near its capacity under five times that, refuses the rest, and recovers', async () => {
  const { deployment } = await deployed({ stores: [`synthetic:rate=${CAPACITY}`], gateway: true });
  const offer = openLoop(await connections(deployment.memcached, 500));
  const offerHot = openLoop(await connections(deployment.memcached, 4));
  await offerHot(100, 0.5, () => 'hot');
  await offer(5 * CAPACITY, 6);
  const [cold, hot] = await Promise.all([offer(5 * CAPACITY, 4), offerHot(50, 4, () => 'hot')]);
  await offer(CAPACITY / 2, 3);
  const after = await offer(CAPACITY / 2, 1);
  await eventually(() =>
    expect([...cold, ...hot, ...after].every(({ ending }) => ending)).toBe(true),
  );

  expect(cold.filter(isServed).length / 4).toBeGreaterThan(0.8 * CAPACITY);
  const refused = cold.filter((request) => !isServed(request));
  expect(refused.filter(({ ending }) => !/overloaded/.test(ending))).toEqual([]);
  expect(median(refused.map(waitOf))).toBeLessThan(1000);
  expect([...hot, ...after].filter((request) => !isServed(request))).toEqual([]);
  expect(median(hot.map(waitOf))).toBeLessThan(500);
});

/** Sends the same commands on each connection. Resolves to how many bytes came back on each. */
function pipeline(sockets, commandsFor) {
  return Promise.all(
    sockets.map((socket, at) => {
      let bytes = 0;
      socket.on('data', ({ length }) => (bytes += length));
      for (const part of [...commandsFor(at), 'quit\r\n']) socket.write(part, 'latin1');
      return new Promise((resolve) => socket.on('close', () => resolve(bytes)));
    }),
  );
}

itWith('redis-server', 'P4SQUID_SLOW')(
  'a crowd that pipelines large values does not bring Redis down',
  async () => {
    const { url, port } = await server('redis-server');
    // The subject is Redis's memory, so a busy machine must not run these out of time.
    const { deployment } = await deployed({ stores: [url], gateway: true, timeout: 60_000 });
    const value = Buffer.alloc(MEGABYTE, 'v');
    await converse(deployment.memcached, [`set large 0 0 ${MEGABYTE}`, String(value)]);

    const reply = `VALUE large 0 ${MEGABYTE}\r\n\r\nEND\r\n`.length + MEGABYTE;
    const gets = () => ['get large\r\n'.repeat(16)];
    expect(await pipeline(await connections(deployment.memcached, 100), gets)).toEqual(
      Array(100).fill(16 * reply),
    );
    const sets = (at) =>
      range(4).flatMap((n) => [`set k${(4 * at + n) % 50} 0 0 ${MEGABYTE}\r\n`, value, '\r\n']);
    expect(await pipeline(await connections(deployment.memcached, 100), sets)).toEqual(
      Array(100).fill(4 * 'STORED\r\n'.length),
    );
    const peak = /used_memory_peak:(\d+)/.exec(await redisAt(port).info('memory'))[1];
    expect(Number(peak)).toBeLessThan(200 * MEGABYTE);
  },
);
