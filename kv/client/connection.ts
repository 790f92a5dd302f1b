import { randomInt } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { type Address, formatAddress, LOOPBACK } from '../../common/address.js';
import { bindUdp, resolveIpv4 } from '../../common/udp.js';
import type { Message } from '../../p4/wire.js';
import { Bundler } from './bundler.js';
import { CacheError } from './errors.js';
import { Exchange, type ExchangeOptions, type Request } from './exchange.js';

const TIMER_MS = 10;

type Patience = Pick<ExchangeOptions, 'timeoutMs' | 'retryMs'>;

/** An exchange over a UDP socket. It keeps the process alive only while it waits for a reply. */
export class Connection {
  readonly exchange: Exchange;
  private timer?: NodeJS.Timeout;
  private closed = false;

  private constructor(
    private readonly socket: Socket,
    readonly peer: string,
    patience: Patience,
  ) {
    const bundler = new Bundler(
      (datagram) => this.closed || socket.send(datagram),
      (datagram) => this.exchange.receive(datagram),
    );
    this.exchange = new Exchange({
      ...patience,
      peer,
      send: (datagram) => bundler.send(datagram),
      isBundling: () => bundler.isBundling,
      now: () => performance.now(),
      firstId: randomInt(2 ** 32),
    });
    socket.unref().on('message', (datagram) => {
      bundler.receive(datagram);
      if (!this.exchange.busy) this.timer?.unref();
    });
  }

  static async open(address: Address, patience: Patience): Promise<Connection> {
    const { host, port } = await resolveIpv4(address);
    const socket = await bindUdp({ host: host.startsWith('127.') ? LOOPBACK : '0.0.0.0', port: 0 });
    // Connected, so that the kernel drops datagrams from anyone else.
    const connected = once(socket, 'connect');
    socket.connect(port, host);
    await connected.catch((error: unknown) => {
      socket.close();
      throw error;
    });
    return new Connection(socket, formatAddress(address), patience);
  }

  request(request: Request): Promise<Message> {
    if (this.closed) return Promise.reject(new CacheError('closed', 'the client was closed'));
    (this.timer ??= setInterval(() => this.onTimer(), TIMER_MS)).ref();
    return this.exchange.request(request);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.timer);
    this.exchange.close();
    this.socket.close();
  }

  private onTimer(): void {
    this.exchange.onTimer();
    if (this.exchange.busy) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
