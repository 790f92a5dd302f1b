import type { Socket } from 'node:dgram';
import { until } from '../../common/waiting.js';
import { At } from '../../p4/wire.js';
import type { Backend } from './backend.js';
import type { Invalidator } from './invalidator.js';
import type { BackendMetrics } from './metrics.js';

/** Past this, requests are dropped and their clients retry, so a slow store cannot exhaust memory. */
const MAX_IN_PROGRESS = 2 ** 14;
const DRAIN_MS = 3000;

export interface ServerOptions {
  invalidator?: Invalidator;
  metrics?: BackendMetrics;
}

/** Answers on a bound socket. Returns the way to stop, which first finishes what has been taken in. */
export function serveBackend(
  socket: Socket,
  backend: Backend,
  { invalidator, metrics }: ServerOptions = {},
): () => Promise<void> {
  let inProgress = 0;
  let state: 'serving' | 'draining' | 'stopped' = 'serving';
  socket.on('message', (datagram, { address, port }) => {
    invalidator?.receive(datagram);
    if (state !== 'serving' || port === 0) return;
    if (inProgress === MAX_IN_PROGRESS) return metrics?.onOverload();
    inProgress++;
    const startedAt = performance.now();
    void backend.handle(datagram).then((reply) => {
      inProgress--;
      if (!reply || state === 'stopped') return;
      socket.send(reply, port, address);
      metrics?.onReply(datagram[At.Op], reply, startedAt);
    });
  });
  return async () => {
    state = 'draining';
    await until(() => inProgress === 0 && socket.getSendQueueCount() === 0, DRAIN_MS);
    state = 'stopped';
    backend.close();
  };
}
