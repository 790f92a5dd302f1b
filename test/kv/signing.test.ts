import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { tcpServerAt } from '../../common/tcp.js';
import { addressOf, bindUdp } from '../../common/udp.js';
import { serveStreams } from '../../kv/backend/stream-server.js';
import { CacheClient } from '../../kv/index.js';
import { openStore } from '../../kv/stores/open.js';
import { decodeEdit } from '../../kv/wire/edit.js';
import { Frame, writeFrame } from '../../kv/wire/large-values.js';
import { Signer } from '../../kv/wire/signing.js';
import { At, decodeMessage, Op, Status } from '../../p4/wire.js';
import { oldLibrary } from '../../dist/test/rigs/soak/old-libraries.js';
import { backendOn, backendOver, replyOf } from '../support/backends.js';

const writeKey = 'the write key of this test';

async function connected(port, options = {}, library = CacheClient) {
  const client = await library.connect(String(port), options);
  onTestFinished(() => client.close());
  return client;
}

/** A backend that wants signatures, and every write that has reached it. */
async function watched() {
  const store = await openStore('memory:limit=8m');
  const start = () => backendOver(store, { signer: new Signer(writeKey) });
  const net = { backend: start(), writes: [], onWrite: undefined };
  net.restart = () => (net.backend = start());
  net.read = async (key) => (await store.get(key))?.toString();
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => socket.close());
  socket.on('message', async (datagram, from) => {
    if (datagram[At.Op] === Op.Set) net.writes.push(datagram);
    if (datagram[At.Op] === Op.Set) await net.onWrite?.(datagram);
    const reply = await replyOf(net.backend, datagram);
    if (reply) socket.send(reply, from.port, from.address);
  });
  net.client = await connected(addressOf(socket).port, { writeKey });
  return net;
}

it('lets anyone read, and refuses every write of a client that lacks the key', async () => {
  const { port } = await backendOn('memory:limit=8m', { writeKey });
  const owner = await connected(port, { writeKey });
  await owner.set('k', 'mine');
  const strangers = [await connected(port), await connected(port, { writeKey: `not ${writeKey}` })];
  for (const stranger of strangers)
    for (const write of [
      () => stranger.set('k', 'theirs'),
      () => stranger.set('k', Buffer.alloc(100_000)),
      () => stranger.touch('k', 1),
      () => stranger.delete('k'),
      () => stranger.flushAll(),
    ])
      await expect(write()).rejects.toThrow(/--write-key-file.*signed/);
  const oldest = await connected(port, {}, await oldLibrary('0.1'));
  await expect(oldest.delete('k')).rejects.toThrow('signed');
  expect(String((await strangers[0].get('k')).value)).toBe('mine');
});

it('takes signed values of every size, also at a backend that has no key yet', async () => {
  for (const setup of [{ writeKey }, {}]) {
    const client = await connected((await backendOn('memory:limit=16m', setup)).port, { writeKey });
    for (const size of [0, ...Array.from({ length: 100 }, (_, at) => 1330 + at), 2 ** 20]) {
      await client.set('k', Buffer.alloc(size, 'v'));
      expect((await client.get('k')).value).toHaveLength(size);
    }
  }
});

it('refuses a write in which any bit but the switch’s lease was changed', async () => {
  const net = await watched();
  net.onWrite = async (datagram) => {
    for (let bit = 0; bit < 8 * datagram.length; bit++) {
      if (bit >> 3 >= At.Generation && bit >> 3 < At.Key) continue;
      const forged = Buffer.from(datagram);
      forged[bit >> 3] ^= 1 << (bit & 7);
      await replyOf(net.backend, forged);
    }
    net.before ??= [await net.read('k'), await net.read('j')];
    datagram.writeUInt32BE(77, At.Generation);
  };
  await net.client.set('k', 'genuine');
  expect([net.before, await net.read('k')]).toEqual([[undefined, undefined], 'genuine']);
});

it('does not apply a replayed write, before or after a restart', async () => {
  const net = await watched();
  await net.client.set('k', 'older');
  await net.client.set('k', 'newer');
  await net.client.incr('n', 1, { initial: 5 });
  await net.client.incr('n');
  const replayAll = async () => {
    for (const write of net.writes.toReversed()) await replyOf(net.backend, write);
    return [await net.read('k'), await net.read('n')];
  };
  expect(await replayAll()).toEqual(['newer', '6']);
  net.restart();
  expect(await replayAll()).toEqual(['newer', '6']);
  expect(decodeMessage(await replyOf(net.backend, net.writes[0])).status).toBe(Status.NoSession);
});

it('does not store an upload that someone has replaced on the stream', async () => {
  const net = await watched();
  const server = await tcpServerAt({ host: '127.0.0.1', port: 0 });
  const streams = serveStreams(server, net.backend.held);
  onTestFinished(streams.close);
  net.backend.invitation = streams.invitation;
  net.onWrite = async (datagram) => {
    net.onWrite = undefined;
    const id = Buffer.alloc(8);
    id.writeBigUInt64BE(decodeEdit(decodeMessage(datagram).value).upload);
    const forger = connect(server.address().port, '127.0.0.1');
    await once(forger, 'data');
    writeFrame(forger, Frame.Upload, id, Buffer.alloc(5000, 'forged'));
    await once(forger, 'data');
    forger.destroy();
  };
  await net.client.set('k', 'g'.repeat(5000));
  expect(await net.read('k')).toBe('g'.repeat(5000));
});

it('refuses a key that is short enough to guess', async () => {
  await expect(CacheClient.connect('1', { writeKey: 'secret' })).rejects.toThrow('at least 16');
});

it('signs with the standard HMAC, whatever it signed before', () => {
  const signer = new Signer(writeKey);
  const key = createHmac('sha256', writeKey).update('p4squid writes').digest();
  for (const length of [65_507, 0, 1472, 55, 56, 64, 119, 1]) {
    const datagram = Buffer.from(Array.from({ length }, (_, at) => 37 * at + length));
    const signature = createHmac('sha256', key).update(datagram).digest().subarray(0, 16);
    expect(signer.sign(datagram).equals(Buffer.concat([datagram, signature]))).toBe(true);
  }
});
