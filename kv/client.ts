import { parseAddress } from '../common/address.js';
import { InputError } from '../common/errors.js';
import { checkNumber } from '../common/numbers.js';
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
import { CacheError, type CacheErrorCode } from './exchange.js';

export interface CacheOptions {
  /** How long an operation may take, retries included. The default is 5 s. */
  timeoutMs?: number;
  /** The first wait before a request is sent again. The default is 50 ms. */
  retryMs?: number;
}

export interface Reading {
  /** null if the key is absent. */
  value: Buffer | null;
  servedBy: 'switch' | 'backend';
}

/** Text is sent as UTF-8. */
export type Bytes = string | Uint8Array;

const FAILURES: Partial<Record<number, [CacheErrorCode, string]>> = {
  [Status.TooLarge]: ['too-large', 'too large'],
  [Status.StoreError]: ['store', 'the store failed'],
  [Status.BadVersion]: ['refused', 'the backend speaks another version of the protocol'],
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
  private constructor(private readonly connection: Connection) {}

  /** @param address `host:port`, as `p4squid deploy` prints it. */
  static async connect(address: string, options: CacheOptions = {}): Promise<CacheClient> {
    const { timeoutMs = 5000, retryMs = 50 } = options;
    checkNumber(timeoutMs, 'the timeout', { min: 1, max: 2 ** 31 });
    checkNumber(retryMs, 'the retry wait', { min: 1, max: 2 ** 31 });
    const peer = parseAddress(address, 'the cache address');
    if (peer.port === 0) throw new InputError('the cache address needs a port other than 0');
    return new CacheClient(await Connection.open(peer, { timeoutMs, retryMs }));
  }

  async get(key: Bytes): Promise<Reading> {
    const { status, value, flags } = await this.request(Op.Get, key);
    return {
      value: status === Status.Ok ? value : null,
      servedBy: flags & Flag.FromSwitch ? 'switch' : 'backend',
    };
  }

  async set(key: Bytes, value: Bytes): Promise<void> {
    await this.request(Op.Set, key, value);
  }

  /** Resolves to whether the key was there. */
  async delete(key: Bytes): Promise<boolean> {
    return (await this.request(Op.Delete, key)).status === Status.Ok;
  }

  close(): void {
    this.connection.close();
  }

  private async request(op: number, givenKey: Bytes, givenValue?: Bytes): Promise<Message> {
    // Copies, since a retry must send what the first try did.
    const key = Buffer.from(givenKey);
    const value = givenValue === undefined ? NO_BYTES : Buffer.from(givenValue);
    checkSize(key, value);
    const reply = await this.connection.request(op, key, value);
    if (reply.status === Status.Ok || reply.status === Status.NotFound) return reply;
    const [code, summary] = FAILURES[reply.status] ?? [
      'refused',
      'the backend refused the request',
    ];
    throw new CacheError(
      code,
      reply.value.length > 0 ? `${summary}: ${reply.value.toString()}` : summary,
    );
  }
}
