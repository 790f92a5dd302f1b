import { join } from 'node:path';
import { LOOPBACK } from '../common/address.js';

export interface StoreSetup {
  /** `relayPort` leads to the server, if there is one. */
  url(folder: string, relayPort: number): string;
  server?: { program: string; args(port: string, folder: string): string[] };
  /** The part that takes the data with it when it is killed. */
  volatilePart?: string;
}

export const STORES: Record<string, StoreSetup> = {
  memory: { url: () => 'memory:', volatilePart: 'backend' },
  silt: { url: (folder) => `silt:${join(folder, 'silt')}` },
  redis: {
    url: (_, port) => `redis://${LOOPBACK}:${port}`,
    server: {
      program: 'redis-server',
      // With snapshots, a restart would bring older values back.
      args: (port, folder) => ['--bind', LOOPBACK, '--port', port, '--save', '', '--dir', folder],
    },
    volatilePart: 'store',
  },
  memcached: {
    url: (_, port) => `memcached://${LOOPBACK}:${port}`,
    server: {
      program: 'memcached',
      // With room for a page of every size, so that nothing is evicted.
      args: (port) => ['-l', LOOPBACK, '-p', port, '-u', 'nobody', '-t', '2', '-m', '512'],
    },
    volatilePart: 'store',
  },
};
