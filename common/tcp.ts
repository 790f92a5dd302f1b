import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { type Address, listenError } from './address.js';

/** Resolves to the address, with the port that the kernel picked if 0 was asked for. */
export async function listenTcp(server: Server, address: Address): Promise<Address> {
  await once(server.listen(address.port, address.host), 'listening').catch((error: unknown) => {
    throw listenError(error, address);
  });
  return { host: address.host, port: (server.address() as AddressInfo).port };
}

export async function tcpServerAt(address: Address): Promise<Server> {
  const server = createServer();
  await listenTcp(server, address);
  return server;
}
