import { once } from 'node:events';
import { type Address, formatAddress } from '../../common/address.js';
import { range } from '../../common/arrays.js';
import { type Done, settle } from '../../common/done.js';
import { messageOf } from '../../common/errors.js';
import { CacheClient, type CacheOptions } from '../../kv/client/client.js';
import { redisCommand, RedisLink } from './redis-link.js';
import { TextLink, TIMEOUT_MS } from './text-link.js';

/** What a load is sent at. `lane` picks a connection, where there are several. `done` is never called at once. */
export interface Server {
  get(key: string, lane: number, done: Done<Buffer | null>): void;
  set(key: string, value: Buffer, lane: number, done: Done<unknown>): void;
  /** Reads that a switch has answered so far. */
  switchHits(): Promise<number>;
  close(): void;
}

export async function cacheServer(
  address: string,
  credentials: CacheOptions = {},
): Promise<Server> {
  const client = await CacheClient.connect(address, { ...credentials, timeoutMs: TIMEOUT_MS });
  let switchHits = 0;
  return {
    get: (key, _lane, done) =>
      settle(client.get(key), (reading) => {
        if (reading instanceof Error) return done(reading);
        if (reading.servedBy === 'switch') switchHits++;
        done(reading.value);
      }),
    set: (key, value, _lane, done) => settle(client.set(key, value), done),
    switchHits: () => Promise.resolve(switchHits),
    close: () => client.close(),
  };
}

async function openLinks(links: TextLink[], failure: string): Promise<void> {
  await Promise.all(links.map((link) => once(link.open(), 'connect'))).catch((error: unknown) => {
    for (const link of links) link.close();
    throw new Error(`${failure} (${messageOf(error)}); check the address`);
  });
}

/** Only our gateway has this figure, and a proxy may hang up on the question. */
async function switchHitsAt(memcached: Address): Promise<number> {
  const link = new TextLink(memcached);
  await new Promise((resolve) => link.ask('stats\r\n', resolve));
  link.close();
  return Number(/STAT switch_hits (\d+)/.exec(link.statistics)?.[1] ?? 0);
}

export async function memcachedServer(address: Address, connections: number): Promise<Server> {
  const links = range(connections).map(() => new TextLink(address));
  await openLinks(links, `no memcached server answers at ${formatAddress(address)}`);
  return {
    get: (key, lane, done) => links[lane % connections].ask(`get ${key}\r\n`, done),
    set(key, value, lane, done) {
      const request = `set ${key} 0 0 ${value.length}\r\n${value.toString('latin1')}\r\n`;
      links[lane % connections].ask(request, done);
    },
    switchHits: () => switchHitsAt(address),
    close: () => links.forEach((link) => link.close()),
  };
}

/** @param gateway The memcached port of the same gateway, if it is one. */
export async function redisServer(
  address: Address,
  connections: number,
  gateway?: Address,
): Promise<Server> {
  const links = range(connections).map(() => new RedisLink(address));
  await openLinks(links, `no Redis answers at ${formatAddress(address)}`);
  return {
    get: (key, lane, done) => links[lane % connections].ask(redisCommand('GET', key), done),
    set: (key, value, lane, done) =>
      links[lane % connections].ask(redisCommand('SET', key, value.toString('latin1')), done),
    switchHits: async () => (gateway ? switchHitsAt(gateway) : 0),
    close: () => links.forEach((link) => link.close()),
  };
}
