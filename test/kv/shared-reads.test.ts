import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { Ask, decodeMessage, encodeMessage, Flag, Op } from '../../p4/wire.js';
import { backendOver, clientOf } from '../support/backends.js';
import { eventually } from '../support/tools.js';

const KEY = Buffer.from('k');

/** A read finds the value at once, and answers when the test lets it. */
function slowReads(options) {
  let value = Buffer.from('old');
  const [reads, replies] = [[], new Map()];
  const backend = backendOver(
    {
      get() {
        const found = value;
        return new Promise((resolve) => reads.push(() => resolve(found)));
      },
      set: async (_key, given) => void (value = given),
    },
    options,
  );
  const client = { send: (reply) => replies.set(decodeMessage(reply).id, decodeMessage(reply)) };
  const send = (message) => backend.receive(encodeMessage({ key: KEY, ...message }), client);
  const replyTo = (id) =>
    eventually(() => replies.get(id) ?? Promise.reject(new Error('no reply')));
  const said = async (id) => {
    const { value, flags } = await replyTo(id);
    return `${value}${flags & Flag.NoCache ? ', not to be cached' : ''}`;
  };
  const writeAround = (text) => (value = Buffer.from(text));
  return { reads, send, replyTo, said, writeAround };
}

it('misses that come during a read share the next one, and so see another program’s write', async () => {
  const { reads, send, said, writeAround } = slowReads();
  send({ op: Op.Get, id: 1 });
  writeAround('new');
  for (const id of [3, 5, 7]) send({ op: Op.Get, id });
  reads[0]();
  expect(await said(1)).toBe('old');
  reads[1]();
  expect(await Promise.all([3, 5, 7].map(said))).toEqual(['new', 'new', 'new']);
  expect(reads).toHaveLength(2);
});

it('with no cache, which is a baseline, each read goes to the store, but not its retry', async () => {
  const { reads, send, said } = slowReads({ cache: false });
  for (const id of [1, 3, 1]) send({ op: Op.Get, id });
  expect(reads).toHaveLength(2);
  reads[0]();
  expect(await said(1)).toBe('old, not to be cached');
});

it('a miss that follows a write’s acknowledgement does not wait for a read from before it', async () => {
  const { reads, send, replyTo, said } = slowReads();
  send({ op: Op.Open, id: 7 });
  const session = (await replyTo(7)).value.readBigUInt64BE();
  send({ op: Op.Get, id: 1 });
  send({ op: Op.Set, id: 2, settled: 2, session, value: Buffer.from('new') });
  await replyTo(2);
  send({ op: Op.Get, id: 3 });
  reads[1]();
  expect(await said(3)).toBe('new');
});

it('a read whose id was once a large value’s gets its own answer', async () => {
  const { client, port } = await clientOf('memory:');
  await Promise.all([client.set('large', Buffer.alloc(5000)), client.set('small', 'v')]);
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  const read = async (key) => {
    const request = encodeMessage({ op: Op.Get, id: 1, key: Buffer.from(key), asks: Ask.Large });
    socket.send(request, port, '127.0.0.1');
    return decodeMessage((await once(socket, 'message'))[0]);
  };
  expect((await read('large')).flags & Flag.Large).toBe(Flag.Large);
  expect(String((await read('small')).value)).toBe('v');
});
