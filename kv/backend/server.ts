import type { Socket } from 'node:dgram';
import type { Address } from '../../common/address.js';
import { Backend, type BackendOptions } from './backend.js';
import { Invalidator } from './invalidator.js';
import type { Store } from '../stores/store.js';

/** Past this, requests are dropped and their clients retry, so a slow store cannot exhaust memory. */
const MAX_IN_PROGRESS = 2 ** 14;

export interface ServerOptions extends Omit<BackendOptions, 'copies'> {
  /** Any address whose route crosses the switch. Invalidations go there, and the switch turns them back. */
  throughSwitch?: Address;
}

/** Answers on a bound socket. Returns the way to stop. */
export function serveBackend(
  socket: Socket,
  store: Store,
  { throughSwitch, ...options }: ServerOptions = {},
): () => void {
  let inProgress = 0;
  let stopped = false;
  const send = (datagram: Buffer, { host, port }: Address): void => {
    if (!stopped) socket.send(datagram, port, host);
  };
  const invalidator =
    throughSwitch &&
    new Invalidator((datagram) => send(datagram, throughSwitch), store.watch !== undefined);
  if (invalidator) store.watch?.(invalidator);
  const backend = new Backend(store, { ...options, copies: invalidator });
  socket.on('message', (datagram, { address: host, port }) => {
    invalidator?.receive(datagram);
    if (inProgress === MAX_IN_PROGRESS || port === 0) return;
    inProgress++;
    void backend.handle(datagram).then((reply) => {
      inProgress--;
      if (reply) send(reply, { host, port });
    });
  });
  return () => {
    stopped = true;
    invalidator?.close();
    backend.close();
    socket.close();
  };
}
