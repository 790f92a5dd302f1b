import type { RemoteInfo, Socket } from 'node:dgram';
import { type Address, ipNumber, ipText } from '../address.js';
import { codeOf } from '../errors.js';
import { atEndOfTurn } from '../turn.js';
import { addressOf } from '../udp.js';
import { type BatchCalls, descriptorOf, type Outgoing } from './batch-calls.js';

/** A socket gives the same object for the same address, until it has met this many. */
const MAX_PEERS = 2 ** 12;
/** A peer that is restarting is no fault of the socket's. */
const NO_ONE_THERE = 'ECONNREFUSED';
/** It leaves at once, so that the far end works on it while we make the next. A datagram that long is a bundle. */
const FULL_BATCH = { count: 64, bytes: 2048 };

export interface Peer extends Address {
  ip: number;
}

interface Unsent extends Outgoing {
  to: Peer | undefined;
}

/** For a server's `onError`. It warns of each cause once. */
export function warningOf(warn: (message: string) => void): (error: Error) => void {
  const causes = new Set<string | undefined>();
  return (error) => {
    if (!causes.has(codeOf(error))) warn(`a datagram could not be sent (${error.message})`);
    causes.add(codeOf(error));
  };
}

/** A bound IPv4 socket. It takes in all that has arrived, and sends a turn's datagrams together. */
export class DatagramSocket {
  receive: (datagram: Buffer, from: Peer) => void = () => undefined;
  private readonly peers = new Map<number, Peer>();
  private latest: Peer = { host: '', ip: -1, port: 0 };
  private unsent: Unsent[] = [];
  private readonly flushSoon = atEndOfTurn(() => this.flush());
  private descriptor?: number;
  private segments = false;
  private isOpen = true;

  /**
   * @param calls Without them, each datagram is a call of Node's own.
   * @param onError A datagram could not be sent. It is as good as lost, but the cause may not pass.
   */
  constructor(
    private readonly socket: Socket,
    private readonly calls: BatchCalls | undefined,
    private readonly onError: (error: Error) => void,
  ) {
    socket.on('message', (datagram, from) => this.onWake(datagram, from));
    socket.on('error', this.onSent);
    this.descriptor = calls && descriptorOf(socket);
    if (calls && this.descriptor !== undefined) this.segments = calls.canSegment(this.descriptor);
  }

  get address(): Address {
    return addressOf(this.socket);
  }

  peerAt({ host, port }: Address): Peer {
    return this.peerOf(host === this.latest.host ? this.latest.ip : ipNumber(host), port);
  }

  /** @param to None on a connected socket. */
  send(datagram: Buffer, to?: Peer): void {
    if (!this.isOpen) return;
    const count = this.unsent.push({ datagram, to });
    if (count === FULL_BATCH.count || datagram.length > FULL_BATCH.bytes) this.flush();
    else this.flushSoon();
  }

  close(): void {
    if (!this.isOpen) return;
    this.flush();
    [this.isOpen, this.descriptor] = [false, undefined];
    this.socket.close();
  }

  /** Node wakes us with the first datagram, and one call takes those behind it. */
  private onWake(datagram: Buffer, { address: host, port }: RemoteInfo): void {
    const { ip } = this.peerAt({ host, port });
    this.take(datagram, ip, port);
    if (this.descriptor !== undefined) this.calls?.receive(this.descriptor, this.take);
  }

  private readonly take = (datagram: Buffer, ip: number, port: number): void => {
    // Nothing can be sent to port 0.
    if (this.isOpen && port !== 0) this.receive(datagram, this.peerOf(ip, port));
  };

  private peerOf(ip: number, port: number): Peer {
    const { latest, peers } = this;
    if (ip === latest.ip && port === latest.port) return latest;
    const name = ip * 2 ** 16 + port;
    let peer = peers.get(name);
    if (!peer && peers.size === MAX_PEERS) peers.clear();
    if (!peer) peers.set(name, (peer = { host: ipText(ip), ip, port }));
    return (this.latest = peer);
  }

  private flush(): void {
    const { unsent, descriptor, socket, calls } = this;
    this.unsent = [];
    let next = 0;
    // None may pass those that Node has queued.
    if (calls && descriptor !== undefined && socket.getSendQueueCount() === 0) {
      next = this.sendBatches(calls, descriptor, unsent);
    }
    // Node waits for room in the socket's buffer, and names any other trouble.
    for (const { datagram, to } of next === 0 ? unsent : unsent.slice(next)) {
      if (to) socket.send(datagram, to.port, to.host, this.onSent);
      else socket.send(datagram, this.onSent);
    }
  }

  /** Returns how many went. */
  private sendBatches(calls: BatchCalls, descriptor: number, unsent: Unsent[]): number {
    let next = 0;
    while (next < unsent.length) {
      const first = next;
      next = calls.send(descriptor, unsent, first, this.segments);
      // Some routes cannot split a message: through IPsec, or past a card that does no checksums.
      if (next === first && this.segments) next = calls.send(descriptor, unsent, first, false);
      if (next === first) break;
    }
    return next;
  }

  private readonly onSent = (error: Error | null): void => {
    if (error && codeOf(error) !== NO_ONE_THERE) this.onError(error);
  };
}
