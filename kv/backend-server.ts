import type { Socket } from 'node:dgram';
import { Backend } from './backend.js';
import type { Store } from './store.js';

/** Past this, requests are dropped and their clients retry, so a slow store cannot exhaust memory. */
const MAX_IN_PROGRESS = 2 ** 14;

/** Answers on a bound socket. Returns the way to stop. */
export function serveBackend(socket: Socket, store: Store): () => void {
  const backend = new Backend(store);
  let inProgress = 0;
  let stopped = false;
  socket.on('message', (datagram, { address, port }) => {
    if (inProgress === MAX_IN_PROGRESS || port === 0) return;
    inProgress++;
    void backend.handle(datagram).then((reply) => {
      inProgress--;
      if (reply && !stopped) socket.send(reply, port, address);
    });
  });
  return () => {
    stopped = true;
    socket.close();
  };
}
