import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { EmbeddedSwitch } from '../../switches/embedded/embedded-switch.js';

export async function embeddedSwitch() {
  const { server } = new EmbeddedSwitch(() => undefined);
  onTestFinished(() => server.close());
  return server.listen({ host: '127.0.0.1', port: 0 });
}

/** A relay to `target`, as `net.connect` takes it. A test may change that for later connections. */
export async function linkTo(target) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(link.target);
    link.connections++;
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(from);
      from.on('error', () => undefined).on('data', (bytes) => to.write(bytes));
      from.on('end', () => to.end());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const link = {
    address: `127.0.0.1:${server.address().port}`,
    target,
    connections: 0,
    /** The connections so far carry nothing more, not even a FIN. */
    silence: () => sockets.forEach((socket) => socket.pause().removeAllListeners('end')),
  };
  return link;
}
