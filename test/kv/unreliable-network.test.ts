import { randomBytes } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { addressOf, bindUdp } from '../../common/udp.js';
import { replyOf, backendOver } from '../support/backends.js';
import { CacheClient } from '../../kv/index.js';
import { Invalidator } from '../../kv/backend/invalidator.js';
import { openStore } from '../../kv/stores/open.js';
import { At, decodeMessage, encodeMessage, Flag, Op, REPLY, Status } from '../../p4/wire.js';
import { Random } from '../../sketches/random.js';

/** A backend whose datagrams are lost, repeated and reordered, and which restarts when `restartsOn` says. */
async function unreliable(restartsOn = () => false) {
  const [random, store] = [new Random(1), await openStore('memory:')];
  const socket = await bindUdp({ host: '127.0.0.1', port: 0 });
  let [backend, isOpen] = [backendOver(store), true];
  const carry = (arrive) => {
    for (let copies = random.below(20) ? 1 + Number(!random.below(20)) : 0; copies > 0; copies--)
      setTimeout(() => isOpen && arrive(), random.below(3));
  };
  socket.on('message', (datagram, { port, address }) =>
    carry(async () => {
      if (restartsOn(datagram[At.Op])) backend = backendOver(store);
      const reply = await replyOf(backend, datagram);
      if (reply) carry(() => socket.send(reply, port, address));
    }),
  );
  const connect = () =>
    CacheClient.connect(String(addressOf(socket).port), { retryMs: 10, timeoutMs: 60_000 });
  const clients = [await connect(), await connect()];
  onTestFinished(() => {
    for (const client of clients) client.close();
    isOpen = false;
    socket.close();
  });
  return clients;
}

it('a large value is read whole while it is being replaced, and keeps its place among small ones', async () => {
  const [writer, reader] = await unreliable();
  const values = [1, 2, 3, 4, 5, 6].map((byte) => Buffer.alloc(byte % 3 ? 50_000 : 5, byte));
  await writer.set('k', values[0]);
  let isWriting = true;
  const writes = Promise.all(values.map((value) => writer.set('k', value)));
  writes.then(() => (isWriting = false));
  while (isWriting) {
    const { value } = await reader.get('k');
    expect(values.some((whole) => whole.equals(value))).toBe(true);
  }
  expect((await reader.get('k')).value).toEqual(values.at(-1));
});

it('a transfer survives a backend that restarts in the middle of it', async () => {
  const seen = { [Op.PutPart]: 0, [Op.GetPart]: 0 };
  const [client] = await unreliable((op) => op in seen && ++seen[op] === 40);
  const value = randomBytes(100_000);
  await client.set('k', value);
  expect((await client.get('k')).value.equals(value)).toBe(true);
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(40);
});

it('no increment is applied twice, whatever is repeated or restarted', async () => {
  let writes = 0;
  const clients = await unreliable((op) => op === Op.Set && ++writes % 40 === 0);
  const keys = Array.from({ length: 300 }, (_, at) => `k${at}`);
  const outcomes = [];
  for (let first = 0; first < keys.length; first += 6) {
    const batch = keys.slice(first, first + 6);
    outcomes.push(
      ...(await Promise.all(
        batch.map((key, at) =>
          clients[at % 2].incr(key, 1, { initial: 1 }).catch(({ code }) => code),
        ),
      )),
    );
  }
  expect(new Set(outcomes)).toEqual(new Set([1n, 'in-doubt']));
  const counts = (await clients[0].getMany(keys)).map(({ value }) => value?.toString());
  expect(counts.filter((count, at) => count !== '1' && (count || outcomes[at] === 1n))).toEqual([]);
});

it('a write of a long key without its digest is acknowledged only when the switch has dropped the key', async () => {
  const sent = [];
  const copies = new Invalidator((datagram) => sent.push(decodeMessage(datagram)));
  onTestFinished(() => copies.close());
  const backend = backendOver(await openStore('memory:'), { copies });
  const ask = async (request) => decodeMessage(await replyOf(backend, encodeMessage(request)));
  const session = (await ask({ op: Op.Open, id: 0 })).value.readBigUInt64BE();
  let status;
  ask({ op: Op.Set, id: 1, key: Buffer.alloc(17), session }).then(
    (reply) => (status = reply.status),
  );
  const confirm = async (hasDigest) => {
    await new Promise(setImmediate);
    const notice = sent.find(({ op, digest }) => op === Op.Invalidate && !!digest === hasDigest);
    copies.receive(
      encodeMessage({ ...notice, op: notice.op | REPLY, flags: Flag.FromSwitch | Flag.LongKeys }),
    );
    await new Promise(setImmediate);
    return status;
  };
  expect([await confirm(false), await confirm(true)]).toEqual([undefined, Status.Ok]);
});
