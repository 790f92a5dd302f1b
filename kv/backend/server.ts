import type { RemoteInfo, Socket } from 'node:dgram';
import { setImmediate as nextPoll } from 'node:timers/promises';
import { until } from '../../common/waiting.js';
import { BundleKind, Bundler, isBundle } from '../../p4/bundle.js';
import { At, Flag, hasHeader, isWrite } from '../../p4/wire.js';
import type { Backend } from './backend.js';
import type { Invalidator } from './invalidator.js';
import type { BackendMetrics } from './metrics.js';

/** Past this, requests are dropped and their clients retry, so a slow store cannot exhaust memory. */
const MAX_IN_PROGRESS = 2 ** 14;
const MAX_BUNDLERS = 1024;
const OFFERS_KEPT = 1024;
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
  /** By port and id. Two clients that share both only cost one of them a retry. */
  const reading = new Set<number>();
  /** A large value is too dear to read again for a retry that crossed its reply. */
  const offers = new Map<number, Buffer>();
  /** For each of the embedded switch's sockets. */
  const bundlers = new Map<string, Bundler>();
  let inProgress = 0;
  let state: 'serving' | 'draining' | 'stopped' = 'serving';

  const serve = (datagram: Buffer, port: number, send: (reply: Buffer) => void): void => {
    invalidator?.receive(datagram);
    if (state !== 'serving' || !hasHeader(datagram)) return;
    const op = datagram[At.Op];
    const name = port * 2 ** 32 + datagram.readUInt32BE(At.Id);
    // The read that is under way answers its retries too. It keeps the first one's stamp, as it must.
    if (reading.has(name)) return;
    const offer = offers.size > 0 ? offers.get(name) : undefined;
    if (offer) return send(offer);
    if (inProgress === MAX_IN_PROGRESS) return metrics?.onOverload();
    if (!isWrite(op)) reading.add(name);
    inProgress++;
    const startedAt = performance.now();
    void backend.handle(datagram).then((reply) => {
      if (!isWrite(op)) reading.delete(name);
      inProgress--;
      if (!reply) return;
      if (reply[At.Flags] & Flag.Large && offers.set(name, reply).size > OFFERS_KEPT)
        offers.delete(offers.keys().next().value as number);
      send(reply);
      metrics?.onReply(op, reply, startedAt);
    });
  };

  const onDatagram = (datagram: Buffer, { address: host, port }: RemoteInfo): void => {
    const transmit = (reply: Buffer): void => {
      if (state !== 'stopped') socket.send(reply, port, host);
    };
    const peer = bundlers.size > 0 ? `${host}:${port}` : '';
    let bundler = bundlers.get(peer);
    if (!bundler && isBundle(datagram, BundleKind.Backend)) {
      if (bundlers.size === MAX_BUNDLERS) bundlers.clear();
      const send = (reply: Buffer): void => bundler?.send(reply);
      const deliver = (request: Buffer): void => serve(request, port, send);
      bundler = new Bundler({ kind: BundleKind.Backend, asks: false, host, transmit, deliver });
      bundlers.set(`${host}:${port}`, bundler);
    }
    if (bundler) bundler.receive(datagram);
    else serve(datagram, port, transmit);
  };

  socket.on('message', (datagram, sender) => sender.port !== 0 && onDatagram(datagram, sender));
  return async () => {
    state = 'draining';
    await until(() => inProgress === 0, DRAIN_MS);
    await nextPoll();
    state = 'stopped';
    backend.close();
  };
}
