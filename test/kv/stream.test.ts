import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { tcpServerAt } from '../../common/tcp.js';
import { CacheClient } from '../../kv/index.js';
import { backendOn } from '../support/backends.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

async function streaming(prepare = () => undefined) {
  const server = await tcpServerAt(ANY_PORT);
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await prepare(server);
  const { port } = await backendOn('memory:', { listen: async () => server });
  const client = await CacheClient.connect(String(port));
  onTestFinished(() => client.close());
  async function roundTrip() {
    const value = randomBytes(100_000);
    await client.set('k', value);
    expect((await client.get('k')).value.equals(value)).toBe(true);
  }
  return { server, sockets, roundTrip };
}

it('carries large values both ways, and is opened again when it breaks', async () => {
  const { sockets, roundTrip } = await streaming();
  for (const count of [1, 2]) {
    await roundTrip();
    const { bytesRead, bytesWritten } = sockets.at(-1);
    expect([sockets.length, bytesRead > 1e5, bytesWritten > 1e5]).toEqual([count, true, true]);
    await once(sockets.at(-1).end(), 'close');
  }
});

it('gives way to datagrams, and sends nothing, where its port is another program’s', async () => {
  const stranger = await tcpServerAt(ANY_PORT);
  onTestFinished(() => void stranger.close());
  let heard = 0;
  stranger.on('connection', (socket) =>
    socket
      .on('data', ({ length }) => (heard += length))
      .on('error', () => undefined)
      .write('220 hello\r\n'),
  );
  const { sockets, roundTrip } = await streaming(
    (server) => (server.address = () => stranger.address()),
  );
  await roundTrip();
  expect([heard, sockets.length]).toEqual([0, 0]);
});

it('closes a stream that speaks something else, and serves on', async () => {
  const { server, roundTrip } = await streaming();
  const socket = connect(server.address().port, '127.0.0.1').resume();
  socket.write('GET / HTTP/1.1\r\n\r\n');
  await once(socket, 'close');
  await roundTrip();
});
