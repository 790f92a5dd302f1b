import { once } from 'node:events';
import { lstat, rm } from 'node:fs/promises';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import { type Address, listenError } from './address.js';
import { codeOf, InputError, messageOf } from './errors.js';

const MAX_SOCKET_PATH_BYTES = 103;

/** Resolves to the address, with the port that the kernel picked if 0 was asked for. */
export async function listenTcp(server: Server, address: Address): Promise<Address> {
  await once(server.listen(address.port, address.host), 'listening').catch((error: unknown) => {
    throw listenError(error, address);
  });
  return { host: address.host, port: (server.address() as AddressInfo).port };
}

/** It takes the place of a socket that a killed server left, and of nothing else. */
export async function listenUnix(server: Server, path: string): Promise<string> {
  if ((await lstat(path).catch(() => undefined))?.isSocket()) {
    const probe = connect(path);
    const refusal = await once(probe, 'connect').then(() => undefined, codeOf);
    probe.destroy();
    if (refusal === 'ECONNREFUSED') await rm(path);
  }
  // Node would cut a longer one short in silence.
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES)
    throw new InputError(
      `a socket’s path may have ${MAX_SOCKET_PATH_BYTES} bytes; choose a shorter one`,
    );
  await once(server.listen(path), 'listening').catch((error: unknown) => {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
    throw new Error(`cannot listen on ${path}: ${cause}; check the path and its folder’s rights`);
  });
  return path;
}

export async function tcpServerAt(address: Address): Promise<Server> {
  const server = createServer();
  await listenTcp(server, address);
  return server;
}
