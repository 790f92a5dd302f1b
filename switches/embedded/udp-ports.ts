import type { Socket } from 'node:dgram';
import { isDeepStrictEqual } from 'node:util';
import { type Address, ipNumber, LOOPBACK } from '../../common/address.js';
import { loadBatchCalls } from '../../common/datagrams/batch-calls.js';
import { DatagramSocket, type Peer } from '../../common/datagrams/socket.js';
import { bindUdp, resolveIpv4, udpSocket } from '../../common/udp.js';
import { BundleKind, Bundler } from '../../p4/bundle.js';
import { decodeFrame, encodeFrame, type Host } from '../../p4/frames.js';
import type { Transmit } from './pipeline.js';
import {
  CLIENT_PORT,
  FIRST_BACKEND_PORT,
  innerBackendAddress,
  LISTED_CLIENTS,
  OTHER_CLIENTS,
} from '../ports.js';

/** Under the usual limit of 1,024 open files. The longest-idle client loses its socket. */
const MAX_CLIENTS = 512;
const CLIENT_IPS = 2 ** 22;
/** What a backend sends to the switch itself is addressed to this. */
const SWITCH: Host = { ip: ipNumber('10.0.0.1'), port: 7300 };

/** A backend, and the address at which the switch stands in for it. */
export interface Link {
  front: Address;
  backend: Address;
  /** The default is by its place in the list. */
  port?: number;
}

/** Whether the config lists the client with that real address. */
export type Listing = (ip: number) => boolean;

interface BoundLink {
  given: Link;
  front: DatagramSocket;
  backend: Peer;
  inner: Host;
}

/** A client's path to one backend: its own cable to the switch, and the switch's to the backend. */
interface Path {
  near: Bundler;
  far: Bundler;
}

interface Client {
  name: number;
  real: Peer;
  inner: Host;
  /** Toward the backends. */
  socket: DatagramSocket;
  /** By backend, once used. */
  paths: (Path | undefined)[];
  isOpen: boolean;
  usedAt: number;
}

function isFrom({ ip, port }: Peer, link: BoundLink | undefined): boolean {
  return port === link?.backend.port && ip === link.backend.ip;
}

/**
 * The switch's cables, with no root: datagrams are wrapped in frames on the way in and unwrapped
 * on the way out. Each client gets a socket toward the backends, as behind a NAT.
 */
export class UdpPorts {
  private readonly byName = new Map<number, Client>();
  private readonly byIp = new Map<number, Client>();
  private arrivals = 0;
  private uses = 0;

  /** By port, from the first backend's. */
  private readonly links: (BoundLink | undefined)[] = [];
  private isListed: Listing = () => true;

  private constructor(
    private readonly receive: Transmit,
    private readonly around: (socket: Socket) => DatagramSocket,
  ) {}

  static async open(receive: Transmit, onError: (error: Error) => void): Promise<UdpPorts> {
    const calls = await loadBatchCalls();
    return new UdpPorts(receive, (socket) => new DatagramSocket(socket, calls, onError));
  }

  /** A link or a client that is as it was goes on undisturbed. */
  async connect(links: readonly Link[], isListed: Listing = () => true): Promise<void> {
    const wanted = new Map(
      links.map((link, at) => [link.port ? link.port - FIRST_BACKEND_PORT : at, link]),
    );
    for (const [at, link] of this.links.entries()) {
      if (!link || isDeepStrictEqual(link.given, wanted.get(at))) continue;
      this.links[at] = undefined;
      for (const client of this.byIp.values()) if (client.paths[at]) this.drop(client);
      link.front.close();
    }
    for (const client of this.byIp.values())
      if (isListed(client.real.ip) !== this.isListed(client.real.ip)) this.drop(client);
    this.isListed = isListed;
    for (const [at, link] of wanted) this.links[at] ??= await this.bind(link, at);
  }

  get fronts(): Address[] {
    return this.links.flatMap((link) => link?.front.address ?? []);
  }

  transmit(port: number, frame: Buffer): void {
    const datagram = decodeFrame(frame, false);
    if (!datagram) return;
    const { from, to, payload } = datagram;
    if (port === CLIENT_PORT) {
      const client = this.byIp.get(to.ip);
      const at = this.links.findIndex((link) => link?.inner.ip === from.ip);
      if (client && at >= 0) this.pathOf(client, at).near.send(payload);
      return;
    }
    const link = this.links.at(port - FIRST_BACKEND_PORT);
    if (link?.inner.ip !== to.ip) return;
    if (from.ip === SWITCH.ip) link.front.send(payload, link.backend);
    else this.byIp.get(from.ip)?.paths[port - FIRST_BACKEND_PORT]?.far.send(payload);
  }

  close(): void {
    for (const client of this.byIp.values()) this.drop(client);
    for (const link of this.links) link?.front.close();
  }

  private pathOf(client: Client, at: number): Path {
    const { front, backend, inner } = this.links[at] as BoundLink;
    const { real, socket } = client;
    return (client.paths[at] ??= {
      near: new Bundler({
        ...{ kind: BundleKind.Client, asks: false, host: real.host },
        transmit: (payload) => client.isOpen && front.send(payload, real),
        deliver: (payload) =>
          this.receive(CLIENT_PORT, encodeFrame({ from: client.inner, to: inner, payload }, false)),
      }),
      far: new Bundler({
        ...{ kind: BundleKind.Backend, asks: true, host: backend.host },
        transmit: (payload) => socket.send(payload, backend),
        deliver: (payload) =>
          this.receive(
            FIRST_BACKEND_PORT + at,
            encodeFrame({ from: inner, to: client.inner, payload }, false),
          ),
      }),
    });
  }

  private clientAt(real: Peer): Client {
    const name = real.ip * 2 ** 16 + real.port;
    const client = this.byName.get(name) ?? this.admit(name, real);
    client.usedAt = ++this.uses;
    return client;
  }

  private admit(name: number, real: Peer): Client {
    if (this.byName.size === MAX_CLIENTS) this.dropIdlest();
    const inner = { ip: this.rangeFor(real) + (this.arrivals++ % CLIENT_IPS), port: real.port };
    // Only a backend on another machine makes the switch listen beyond loopback.
    const isLocal = this.links.every((link) => !link || link.backend.host.startsWith('127.'));
    const socket = this.around(udpSocket().bind(0, isLocal ? LOOPBACK : '0.0.0.0'));
    socket.receive = (payload, sender) => {
      const at = this.links.findIndex((link) => isFrom(sender, link));
      client.paths[at]?.far.receive(payload);
    };
    const client: Client = { name, real, inner, socket, paths: [], isOpen: true, usedAt: 0 };
    this.byName.set(name, client);
    this.byIp.set(inner.ip, client);
    return client;
  }

  private rangeFor({ ip }: Peer): number {
    return (this.isListed(ip) ? LISTED_CLIENTS : OTHER_CLIENTS).value;
  }

  private async bind(given: Link, at: number): Promise<BoundLink> {
    const { host, port } = innerBackendAddress(at);
    const real = await resolveIpv4(given.backend);
    const front = this.around(await bindUdp(given.front));
    const link = { given, front, backend: front.peerAt(real), inner: { ip: ipNumber(host), port } };
    front.receive = (payload, sender) => {
      if (isFrom(sender, link))
        this.receive(
          FIRST_BACKEND_PORT + at,
          encodeFrame({ from: link.inner, to: SWITCH, payload }),
        );
      else this.pathOf(this.clientAt(sender), at).near.receive(payload);
    };
    return link;
  }

  private dropIdlest(): void {
    const idlest = [...this.byName.values()].reduce((one, other) =>
      other.usedAt < one.usedAt ? other : one,
    );
    this.drop(idlest);
  }

  private drop(client: Client): void {
    client.isOpen = false;
    client.socket.close();
    this.byName.delete(client.name);
    this.byIp.delete(client.inner.ip);
  }
}
