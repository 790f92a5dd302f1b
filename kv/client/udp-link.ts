import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { type Address, formatAddress, LOOPBACK } from '../../common/address.js';
import { loadBatchCalls } from '../../common/datagrams/batch-calls.js';
import { DatagramSocket } from '../../common/datagrams/socket.js';
import { bindUdp, resolveIpv4 } from '../../common/udp.js';
import { BundleKind, Bundler } from '../../p4/bundle.js';
import { RetryWindow, type WindowOptions } from './retry-window.js';

const TIMER_MS = 10;

export type LinkSettings = Pick<WindowOptions, 'timeoutMs' | 'retryMs' | 'signer'>;

export interface UdpLink {
  host: string;
  window: RetryWindow;
  close(): void;
}

/** A retry window on a socket. It keeps the process alive only while it waits for a reply. */
export async function openUdpLink(address: Address, settings: LinkSettings): Promise<UdpLink> {
  const { host, port } = await resolveIpv4(address);
  const calls = await loadBatchCalls();
  const bound = await bindUdp({ host: host.startsWith('127.') ? LOOPBACK : '0.0.0.0', port: 0 });
  // Connected, so that the kernel drops datagrams from anyone else.
  const connected = once(bound, 'connect');
  bound.connect(port, host);
  await connected.catch((error: unknown) => {
    bound.close();
    throw error;
  });
  const socket = new DatagramSocket(
    bound.unref(),
    calls,
    ({ message }) => (window.sendProblem = message),
  );
  let timer: NodeJS.Timeout | undefined;
  const onTimer = (): void => {
    window.onTimer();
    if (window.isBusy) return;
    clearInterval(timer);
    timer = undefined;
  };
  const bundler = new Bundler({
    ...{ kind: BundleKind.Client, asks: true, host },
    transmit: (datagram) => socket.send(datagram),
    deliver: (datagram) => window.receive(datagram),
  });
  const window = new RetryWindow({
    ...settings,
    peer: formatAddress(address),
    send(datagram) {
      // By way of an immediate, so that after a pause of our own the replies that are waiting come first.
      (timer ??= setInterval(() => setImmediate(onTimer), TIMER_MS)).ref();
      bundler.send(datagram);
    },
    isBundling: () => bundler.isBundling,
    now: () => performance.now(),
    firstId: randomInt(2 ** 32),
  });
  socket.receive = (datagram) => {
    bundler.receive(datagram);
    if (!window.isBusy) timer?.unref();
  };
  const close = (): void => {
    socket.close();
    clearInterval(timer);
    window.close();
  };
  return { host, window, close };
}
