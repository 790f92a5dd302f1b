import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type Address, listenError } from './address.js';
import { InputError, quote } from './errors.js';

/** The kernel caps this at its own limit. */
const BUFFER_BYTES = 2 ** 22;

/** Takes addresses only, which spares each send a turn of the event loop. */
export function udpSocket(): Socket {
  return createSocket({
    type: 'udp4',
    recvBufferSize: BUFFER_BYTES,
    sendBufferSize: BUFFER_BYTES,
    lookup: (address, _options, found) => found(null, address, 4),
  });
}

export async function resolveIpv4({ host, port }: Address): Promise<Address> {
  const found = await lookup(host, 4).catch(() => undefined);
  if (!found || found.family !== 4) throw new InputError(`${quote(host)} has no IPv4 address`);
  return { host: found.address, port };
}

export async function bindUdp(address: Address): Promise<Socket> {
  const { host, port } = await resolveIpv4(address);
  const socket = udpSocket();
  const listening = once(socket, 'listening');
  socket.bind(port, host);
  await listening.catch((error: unknown) => {
    socket.close();
    throw listenError(error, address);
  });
  return socket;
}

export function addressOf(socket: Socket): Address {
  const { address, port } = socket.address();
  return { host: address, port };
}
