import { parseAddress } from '../common/address.js';
import { InputError } from '../common/errors.js';
import { checkInteger, checkNumber } from '../common/numbers.js';
import {
  bodyBytes,
  Flag,
  MAX_BODY_BYTES,
  MAX_KEY_LENGTH,
  type Message,
  NO_BYTES,
  Op,
  Status,
} from '../p4/wire.js';
import { Connection } from './connection.js';
import { CacheError, type CacheErrorCode } from './errors.js';
import type { Request, Signal } from './exchange.js';
import { decodeItem, encodeItem, hasExpired } from './item.js';
import { multiGet } from './multi-get.js';
import { parseCluster, type Placement } from './placement.js';

export interface CacheOptions {
  /** How long an operation may take, retries included. The default is 5 s. */
  timeoutMs?: number;
  /** The first wait before a request is sent again. The default is 50 ms. */
  retryMs?: number;
  /** The secret that the backends place keys by, if they have one. */
  secret?: Bytes;
}

export interface RequestOptions {
  /** Stops the retries. A write then rejects once no copy of it can be applied, within a second. */
  signal?: Signal;
}

export interface GetManyOptions extends RequestOptions {
  /** Once some key is answered, how long a silence ends the wait for the others. */
  patienceMs?: number;
}

export interface SetOptions extends RequestOptions {
  /** 32 bits that come back with the value. */
  flags?: number;
  /** In Unix seconds. Each reader checks it against its own clock. */
  expiresAt?: number;
  only?: 'absent' | 'present';
}

export interface Reading {
  /** null if the key is absent. */
  value: Buffer | null;
  flags: number;
  servedBy: 'switch' | 'backend';
}

/** Text is sent as UTF-8. */
export type Bytes = string | Uint8Array;

const WORD = { min: 0, max: 2 ** 32 - 1 };
const CONDITIONS = { absent: Flag.IfAbsent, present: Flag.IfPresent };
const ANSWERS: number[] = [Status.Ok, Status.NotFound, Status.NotStored];
const FAILURES: Partial<Record<number, [CacheErrorCode, string]>> = {
  [Status.TooLarge]: ['too-large', 'too large'],
  [Status.StoreError]: ['store', 'the store failed'],
  [Status.BadVersion]: ['refused', 'the backend speaks another version of the protocol'],
  [Status.WrongBackend]: [
    'refused',
    'the cache address must list every backend, in order, as deploy prints it',
  ],
};

function checkSize(key: Buffer, value: Buffer): void {
  if (key.length === 0) throw new InputError('the key is empty');
  if (key.length > MAX_KEY_LENGTH) {
    throw new CacheError(
      'too-large',
      `the key has ${key.length} bytes, and the limit is ${MAX_KEY_LENGTH}`,
    );
  }
  const room = MAX_BODY_BYTES - bodyBytes(key, NO_BYTES);
  if (value.length > room) {
    throw new CacheError(
      'too-large',
      `the value has ${value.length} bytes, and a datagram with this key holds ${room}`,
    );
  }
}

/** Once a write has resolved, no later read by any client returns an older value. */
export class CacheClient {
  private constructor(
    private readonly connections: readonly Connection[],
    private readonly placement: Placement,
  ) {}

  /** @param address `host:port`, or a list of them for several backends, as `p4squid deploy` prints it. */
  static async connect(address: string, options: CacheOptions = {}): Promise<CacheClient> {
    const { timeoutMs = 5000, retryMs = 50 } = options;
    checkNumber(timeoutMs, 'the timeout', { min: 1, max: 2 ** 31 });
    checkNumber(retryMs, 'the retry wait', { min: 1, max: 2 ** 31 });
    const { addresses, placement } = parseCluster(address, options.secret);
    const peers = addresses.map((text) => parseAddress(text, 'the cache address'));
    if (peers.some(({ port }) => port === 0))
      throw new InputError('the cache address needs a port other than 0');
    const connections: Connection[] = [];
    const client = new CacheClient(connections, placement);
    try {
      for (const peer of peers)
        connections.push(await Connection.open(peer, { timeoutMs, retryMs }));
    } catch (error) {
      client.close();
      throw error;
    }
    return client;
  }

  async get(key: Bytes, { signal }: RequestOptions = {}): Promise<Reading> {
    const reply = await this.request({ op: Op.Get, key: Buffer.from(key), signal });
    const servedBy = reply.flags & Flag.FromSwitch ? 'switch' : 'backend';
    const item = decodeItem(reply.value);
    // The switch has no clock to judge expiry by, so the reader does.
    if (reply.status !== Status.Ok || hasExpired(item)) return { value: null, flags: 0, servedBy };
    return { value: item.value, flags: item.flags, servedBy };
  }

  /** In the keys' order. A key that fails has its error in its place, and spoils no other. */
  getMany(keys: readonly Bytes[], options: GetManyOptions = {}): Promise<(Reading | CacheError)[]> {
    const names = keys.map((key) => Buffer.from(key));
    if (names.some(({ length }) => length === 0))
      return Promise.reject(new InputError('a key is empty'));
    return multiGet({
      ...options,
      owners: names.map((key) => this.placement.ownerOf(key)),
      read: (at, signal) => this.get(names[at], { signal }),
    });
  }

  /** Resolves to false only if `only` kept the value from being stored. */
  async set(
    key: Bytes,
    value: Bytes,
    { flags = 0, expiresAt = 0, only, signal }: SetOptions = {},
  ): Promise<boolean> {
    checkInteger(flags, 'the flags', WORD);
    checkInteger(expiresAt, 'the expiry, in Unix seconds,', WORD);
    // A copy, since a retry must send what the first try did.
    const item = encodeItem({ value: Buffer.from(value), flags, expiresAt });
    const request = { op: Op.Set, key: Buffer.from(key), value: item, signal };
    const reply = await this.request({ ...request, flags: only && CONDITIONS[only] });
    return reply.status === Status.Ok;
  }

  /** Resolves to whether the key was there. */
  async delete(key: Bytes, { signal }: RequestOptions = {}): Promise<boolean> {
    const reply = await this.request({ op: Op.Delete, key: Buffer.from(key), signal });
    return reply.status === Status.Ok;
  }

  close(): void {
    for (const connection of this.connections) connection.close();
  }

  private async request(request: Request): Promise<Message> {
    checkSize(request.key, request.value ?? NO_BYTES);
    const reply = await this.connections[this.placement.ownerOf(request.key)].request(request);
    if (ANSWERS.includes(reply.status)) return reply;
    const [code, summary] = FAILURES[reply.status] ?? [
      'refused',
      'the backend refused the request',
    ];
    throw new CacheError(
      code,
      reply.value.length > 0 ? `${summary}: ${reply.value.toString()}` : summary,
      (reply.flags & Flag.StoreFull) !== 0,
    );
  }
}
