import { createServer, type Socket } from 'node:net';
import type { Address } from '../../common/address.js';
import { listenTcp } from '../../common/tcp.js';
import { CacheClient, type CacheOptions } from '../client.js';
import { answerNext } from './commands.js';
import { HangUp, Input } from './input.js';
import { Requester } from './requester.js';

export interface Gateway {
  address: Address;
  close(): void;
}

/** One command at a time, so that a connection's writes and reads keep their order. */
async function converse(socket: Socket, client: CacheClient): Promise<void> {
  const requester = new Requester(socket);
  const context = { client, input: new Input(socket), signal: requester };
  for (;;) {
    const reply = await answerNext(context);
    requester.onProgress();
    if (reply) await new Promise((written) => socket.write(reply, 'latin1', written));
  }
}

/** Lets an unchanged memcached client read through the switch. */
export async function serveGateway(
  listen: Address,
  cache: string,
  options: Pick<CacheOptions, 'secret'> = {},
): Promise<Gateway> {
  const client = await CacheClient.connect(cache, options);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    converse(socket, client).catch((error: unknown) => {
      if (error instanceof HangUp) socket.write(error.message);
      socket.destroySoon();
    });
  });
  const address = await listenTcp(server, listen).catch((error: unknown) => {
    client.close();
    throw error;
  });
  return {
    address,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
      client.close();
    },
  };
}
