import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { CatchUp } from '../../kv/gateway/catch-up.js';
import { serveGateway } from '../../kv/gateway/server.js';
import { converse, dial } from '../support/memcached.js';

let deployment;
beforeAll(async () => {
  deployment = await deploy({ target: 'embedded', logLevel: 'silent', gateway: true });
});
afterAll(() => deployment.stop());

const set = (value, key = 'k') => `set ${key} 0 0 ${value.length}\r\n${value}\r\n`;
const send = (socket, text) => new Promise((sent) => socket.write(text, sent));

async function accepted() {
  const socket = await dial(deployment.memcached);
  socket.write(set('first'));
  await once(socket, 'data');
  return socket;
}

/** Behind others in the kernel's queue, which a gateway takes one from at each turn of its loop. */
async function queued() {
  for (let ahead = 0; ahead < 8; ahead++) (await dial(deployment.memcached)).destroy();
  return dial(deployment.memcached);
}

async function whilePaused(work) {
  const { gateway } = deployment.pids();
  process.kill(gateway, 'SIGSTOP');
  try {
    await sleep(20);
    await work();
  } finally {
    process.kill(gateway, 'SIGCONT');
  }
}

async function settledValue() {
  await sleep(150);
  return (await converse(deployment.memcached, ['get k'])).split('\r\n')[1];
}

async function expectToWin(late) {
  expect(await once(late, 'data')).toEqual(['STORED\r\n']);
  late.destroy();
  expect(await settledValue()).toBe('new');
}

describe.each([
  ['a queued connection', 'an accepted one'],
  ['an accepted connection', 'a queued one'],
  ['an accepted connection', 'an accepted one'],
  ['a queued connection', 'a queued one'],
])('abandoned on %s, and followed by a write on %s', (first, second) => {
  it.each([
    ['a write', set('old')],
    ['a write behind others to its key', set('a') + set('b') + set('old')],
    ['a write behind 300 reads', 'get other\r\n'.repeat(300) + set('old')],
    ['a quiet write', 'get k\r\nset k 0 0 3 noreply\r\nold\r\nversion\r\n'],
    ['a flush', 'get k\r\nflush_all\r\n'],
  ])('%s does not win', async (_, abandoned) => {
    let early = first.includes('accepted') && (await accepted());
    let late = second.includes('accepted') && (await accepted());
    await whilePaused(async () => {
      early ||= await queued();
      await send(early, abandoned);
      await once(early.destroy(), 'close');
      late ||= await queued();
      await send(late, set('new'));
    });
    await expectToWin(late);
  });
});

it('takes a reset for a close', async () => {
  const [early, late] = [await accepted(), await accepted()];
  await whilePaused(async () => {
    await send(early, set('a') + set('old'));
    await once(early.resetAndDestroy(), 'close');
    await send(late, set('new'));
  });
  await expectToWin(late);
});

it('lets no read overtake a quiet write that it holds', async () => {
  // The kernel reports the socket that was last active first.
  const [reader, writer] = [await accepted(), await accepted()];
  await whilePaused(async () => {
    await send(writer, 'set k 0 0 3 noreply\r\nnew\r\n');
    await send(reader, 'get k\r\n');
  });
  expect(await once(reader, 'data')).toEqual(['VALUE k 0 3\r\nnew\r\nEND\r\n']);
  for (const socket of [writer, reader]) socket.destroy();
});

it('catches up even if a connection comes at every turn', async () => {
  const catchUp = new CatchUp();
  let [turns, hasCaughtUp] = [0, false];
  catchUp.wait(false, () => (hasCaughtUp = true));
  for (; !hasCaughtUp && turns < 5000; turns++) {
    catchUp.onAccept();
    await nextTurn();
  }
  expect(hasCaughtUp).toBe(true);
  // Linux queues one more than the backlog of 511.
  expect(turns).toBeGreaterThan(512);
});

it('does not take its own pause for a client’s wait', async () => {
  const gateway = await serveGateway({ host: '127.0.0.1', port: 0 }, deployment.cache);
  onTestFinished(() => gateway.close());
  const socket = await dial(gateway.address.port);
  // Answered at once, so the timer that it starts is still running.
  socket.write('version\r\n');
  await once(socket, 'data');
  await nextTurn();
  socket.end(set('new'));
  // The gateway shares this thread. Its next turn runs the timers that are due, and then reads.
  process.nextTick(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50));
  expect(await socket.toArray()).toEqual(['STORED\r\n']);
});

it('serves clients that closed as soon as they had sent, in the order in which they came', async () => {
  const replies = [];
  await whilePaused(async () => {
    for (const commands of [set('a') + 'append k 0 0 1\r\nb\r\n', 'append k 0 0 1\r\nc\r\n']) {
      const socket = await dial(deployment.memcached);
      replies.push(socket.toArray());
      await new Promise((sent) => socket.end(commands, sent));
    }
  });
  expect((await Promise.all(replies)).flat().join('')).toBe('STORED\r\n'.repeat(3));
  expect(await settledValue()).toBe('abc');
});
