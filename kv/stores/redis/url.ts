import type { ConnectionOptions } from 'node:tls';
import type { RedisOptions } from 'ioredis';
import { type Address, parseAddress } from '../../../common/address.js';
import { InputError, quote } from '../../../common/errors.js';
import { FILE_LIMITS, readUserFile } from '../../../common/files.js';
import { tlsAt } from './tls.js';

/** How to reach one server. Where there is a URL, ioredis reads it as it always has. */
export interface Endpoint {
  url?: string;
  options: RedisOptions;
  /** The name by which the backend’s siblings know its links. */
  backend?: string;
  /** Then its links need no fence, and no backend closes them. */
  writesNothing?: boolean;
}

interface RedisUrl {
  endpoint: Endpoint;
  /** For a Cluster: the nodes to ask first. */
  seeds?: Address[];
}

const TLS_FILES = ['ca', 'cert', 'key'] as const;
const SENTINEL_LOGIN = ['sentinelUsername', 'sentinelPassword'] as const;
const LISTED = /^rediss?\+(\w+):\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?]+)([^?]*)/;

/** ioredis would take anything else for database 0. */
function databaseIn(text: string): number {
  if (/^\d*$/.test(text)) return Number(text);
  throw new InputError(`a Redis database is a number, not ${quote(text)}; check --store`);
}

/** The error must not quote it, since it may be a password. */
function unescaped(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw new InputError('the store’s URL has a stray %; write it as %25');
  }
}

async function tlsIn(url: string, query: URLSearchParams): Promise<ConnectionOptions | undefined> {
  const given = TLS_FILES.filter((name) => query.has(name));
  if (!url.startsWith('rediss')) {
    if (given.length === 0) return undefined;
    throw new InputError(`the store’s ${given[0]} is for TLS; start its URL with rediss`);
  }
  if (query.has('cert') !== query.has('key'))
    throw new InputError('a client certificate needs both cert and key in the store’s URL');
  const tls: ConnectionOptions = {};
  for (const name of given)
    tls[name] = await readUserFile(query.get(name) ?? '', FILE_LIMITS.secret);
  return tls;
}

export async function parseRedisUrl(url: string): Promise<RedisUrl> {
  const query = new URLSearchParams(/\?(.*)/s.exec(url)?.[1]);
  const files = await tlsIn(url, query);
  if (!/^\w+\+/.test(url)) {
    const { pathname = '', hostname = '' } = URL.canParse(url) ? new URL(url) : {};
    databaseIn(pathname.replace(/^\/|\/$/g, ''));
    databaseIn(query.get('db') ?? '');
    const tls = hostname ? tlsAt(files, hostname.replace(/^\[|\]$/g, '')) : files;
    return { endpoint: { url, options: { tls } } };
  }
  const [, kind, user, secret, hosts = '', path = ''] = [...(LISTED.exec(url) ?? [])] as (
    string | undefined
  )[];
  const addresses = hosts.split(',').map((host) => parseAddress(host, 'each of the store’s hosts'));
  const known: readonly string[] = [...TLS_FILES, ...(kind === 'sentinel' ? SENTINEL_LOGIN : [])];
  const unknown = [...query.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new InputError(`the store has no option ${quote(unknown)}; use ${known.join(', ')}`);
  const tls = addresses.reduceRight((later, { host }) => tlsAt(later, host), files);
  const options: RedisOptions = { username: unescaped(user), password: unescaped(secret), tls };
  const parts = path.split('/').filter(Boolean);
  if (kind === 'cluster')
    return {
      endpoint: { options: { ...options, db: databaseIn(parts.join('/')) } },
      seeds: addresses,
    };
  if (parts.length === 0)
    throw new InputError('name the primary, as in redis+sentinel://HOST:PORT,HOST:PORT/NAME');
  for (const name of SENTINEL_LOGIN) options[name] = query.get(name) ?? undefined;
  const sentinel: RedisOptions = {
    sentinels: addresses,
    name: unescaped(parts[0]),
    db: databaseIn(parts.slice(1).join('/')),
    sentinelTLS: tls,
    // ioredis connects with what this gives and then `tls`, so only here can the primary's name go.
    natMap(name) {
      const [host, port] = name.split(/:(?=\d+$)/);
      return { ...tlsAt(tls, host), host, port: Number(port) };
    },
    tls: files,
    enableTLSForSentinelMode: tls !== undefined,
    // A primary that has been replaced goes on taking writes for some seconds.
    failoverDetector: true,
  };
  return { endpoint: { options: { ...options, ...sentinel } } };
}
