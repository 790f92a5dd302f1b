import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { LOOPBACK } from '../../common/address.js';
import { listenTcp } from '../../common/tcp.js';
import { Relay } from '../rigs/soak/relay.js';
import { eventually } from '../support/tools.js';

/** A link through a relay to a store that echoes. */
async function echoLink() {
  const heard = { store: '', backend: '' };
  const server = createServer((socket) => {
    socket.on('error', () => undefined).on('data', (bytes) => (heard.store += bytes));
    socket.pipe(socket);
  });
  const relay = await Relay.start((await listenTcp(server, { host: LOOPBACK, port: 0 })).port);
  onTestFinished(() => {
    relay.close();
    server.close();
  });
  const backend = connect(relay.port, LOOPBACK).on('data', (bytes) => (heard.backend += bytes));
  const [[link]] = await Promise.all([once(relay, 'link'), once(server, 'connection')]);
  return { relay, link, backend, heard };
}

test.each(['dropped', 'dead'])('held bytes reach the store after a %s backend', async (fate) => {
  const { relay, link, backend, heard } = await echoLink();
  expect(relay.links).toEqual([link]);
  link.hold('toStore');
  backend.write('late');
  await eventually(() => expect(link.held('toStore')).toBe(4));
  if (fate === 'dropped') link.dropBackendSide();
  else backend.destroy();
  await eventually(() => expect(relay.links).toEqual([]));
  expect(heard.store).toBe('');
  link.release('toStore');
  await eventually(() => expect(heard.store).toBe('late'));
});

test('a cut can fall inside a reply', async () => {
  const { link, backend, heard } = await echoLink();
  link.cutAfter('toBackend', 3);
  backend.write('abcdef');
  await once(backend, 'close');
  expect(heard).toEqual({ store: 'abcdef', backend: 'abc' });
});

test('split bytes keep their order, and the close comes last', async () => {
  const { link, backend, heard } = await echoLink();
  link.slow('toStore', { pieceBytes: 2, delayMs: 1 });
  backend.end('abcdefg');
  await eventually(() => expect(heard.store).toBe('abcdefg'));
});
