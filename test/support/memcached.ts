import { once } from 'node:events';
import { connect } from 'node:net';

export async function dial(address) {
  const socket = connect(Number(String(address).split(':').at(-1)), '127.0.0.1');
  await once(socket, 'connect');
  return socket.on('error', () => undefined).setEncoding('latin1');
}

/** Sends the lines and `quit` on a connection of their own. Resolves to all that comes back. */
export async function converse(address, lines) {
  const socket = await dial(address);
  let said = '';
  socket.on('data', (text) => (said += text));
  socket.write([...lines, 'quit', ''].join('\r\n'), 'latin1');
  await new Promise((closed) => socket.on('close', closed));
  return said;
}
