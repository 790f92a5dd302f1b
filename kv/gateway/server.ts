import { createServer, type Socket } from 'node:net';
import type { Address } from '../../common/address.js';
import { listenTcp } from '../../common/tcp.js';
import { type CacheOptions, Cluster } from '../client/cluster.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { REQUEST_MAGIC } from './binary-frames.js';
import { binaryProtocol } from './binary.js';
import { CatchUp } from './catch-up.js';
import { Conversation } from './conversation.js';
import { Leavers } from './leavers.js';
import { Service } from './service.js';
import { GatewayStatistics } from './statistics.js';
import { textProtocol } from './text.js';

export interface Gateway {
  address: Address;
  close(): void;
}

export interface GatewayOptions extends Pick<CacheOptions, 'secret'> {
  /** False refuses `flush_all`. */
  flush?: boolean;
}

/** Lets an unchanged memcached client read through the switch. */
export async function serveGateway(
  listen: Address,
  cache: string,
  { secret, flush = true }: GatewayOptions = {},
): Promise<Gateway> {
  const cluster = await Cluster.connect(cache, { secret });
  const statistics = new GatewayStatistics({
    item_size_max: MAX_VALUE_BYTES,
    cas_enabled: 'yes',
    flush_enabled: flush ? 'yes' : 'no',
    binding_protocol: 'auto-negotiate',
  });
  const service = new Service(cluster, statistics, flush);
  const [text, binary] = [textProtocol(service), binaryProtocol(service)];
  const order = { catchUp: new CatchUp(), leavers: new Leavers() };
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    order.catchUp.onAccept();
    statistics.counts.total_connections++;
    statistics.connections = sockets.add(socket).size;
    socket.on('close', () => {
      sockets.delete(socket);
      statistics.connections = sockets.size;
    });
    new Conversation(socket, order, (firstByte) => (firstByte === REQUEST_MAGIC ? binary : text));
  });
  const address = await listenTcp(server, listen).catch((error: unknown) => {
    cluster.close();
    throw error;
  });
  return {
    address,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
      cluster.close();
    },
  };
}
