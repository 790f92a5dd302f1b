import { setImmediate as nextPoll } from 'node:timers/promises';
import type { DatagramSocket, Peer } from '../../common/datagrams/socket.js';
import { until } from '../../common/waiting.js';
import { BundleKind, Bundler } from '../../p4/bundle.js';
import type { Backend } from './backend.js';
import type { Invalidator } from './invalidator.js';

const DRAIN_MS = 3000;

/** Answers on a socket. Returns the way to stop, which first finishes what has been taken in. */
export function serveBackend(
  socket: DatagramSocket,
  backend: Backend,
  invalidator?: Invalidator,
): () => Promise<void> {
  /** Only the embedded switch's sockets ever ask for bundles. */
  const cables = new WeakMap<Peer, Bundler>();
  let isServing = true;

  const cableTo = (peer: Peer): Bundler => {
    const cable: Bundler = new Bundler({
      ...{ kind: BundleKind.Backend, asks: false, host: peer.host },
      transmit: (reply) => socket.send(reply, peer),
      deliver(datagram) {
        invalidator?.receive(datagram);
        if (isServing) backend.receive(datagram, cable);
      },
    });
    cables.set(peer, cable);
    return cable;
  };

  socket.receive = (datagram, peer) => (cables.get(peer) ?? cableTo(peer)).receive(datagram);
  return async () => {
    isServing = false;
    await until(() => backend.inProgress === 0, DRAIN_MS);
    await nextPoll();
    backend.close();
  };
}
